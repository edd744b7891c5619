"""The maxima over a few rows at a time, in which a storm that crosses the region is one event."""

from dataclasses import replace

import numpy as np

from rbfield.records.value import Records


def window_maxima(records: Records, window: int) -> Records:
    """Return each station's maximum over each run of `window` steps, or NaN if it lacks one."""
    dates = records.dates
    steps = np.arange(len(records)) if dates is None else np.rint(dates.elapsed / dates.step)
    starts = np.flatnonzero(np.diff(steps // window, prepend=-1))
    maxima = np.maximum.reduceat(records.values, starts)
    is_whole = np.diff(starts, append=len(steps)) == window
    if not is_whole.any():
        raise ValueError(f"no {window} rows follow each other, as window={window} needs")
    return replace(records.take(starts[is_whole]), values=maxima[is_whole])
