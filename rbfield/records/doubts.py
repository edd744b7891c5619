"""What looks wrong in records of days or hours: in their values, and the time that they cover."""

from dataclasses import replace

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield.records.dates import in_words
from rbfield.records.observed import LONG_STEP, Observed
from rbfield.records.value import Records, season_in_words
from rbfield.tables import doubts

# A value is astray if it is so many times as far above the median as the next lower one, and so
# many times the spread of the tail above that tail. Boulder's flood of 2013 has 2.6 and 8.
_STRAY_JUMP, _STRAY_SPREADS = 3, 12
_TOP, _TAIL = 20, 100  # the ranks, from the largest, between which the tail's spread is taken
_SHORTEST_RUN = 3  # of a code that could also be a measurement
_STATIONS_AT_ONCE = 512


def refuse_codes(values: Floats) -> None:
    """Refuse numbers such as -999, which stand for gaps."""
    if (codes := doubts.codes_among(values)).any():
        raise ValueError(
            f"data holds {notes.some(np.unique(values[codes]))}, which looks like a code "
            "for a missing value: replace it by NaN"
        )


def checked(records: Records) -> Records:
    """Return the records, unless their values cannot be measurements."""
    values = records.values
    if values.ndim != 2 or not values.size:
        raise ValueError(f"data must have shape (years, stations), got {values.shape}")
    if np.isinf(values).any():
        checks.floats("data", np.where(np.isnan(values), 0, values))
    if not records.vetted:
        refuse_codes(values)
    return records


def vetted(records: Records, remarks: notes.Remarks) -> Records:
    """Return daily records without any runs of a code, and remark on all that is doubtful."""
    if records.vetted:
        return records
    records = _without_runs_of_codes(records, remarks)
    _remark_on_strays(records, remarks)
    remark_on_time(records, remarks)
    return replace(records, vetted=True)


def _cell(records: Records, row: int, site: int) -> str:
    when = f"in row {row}" if records.dates is None else f"on {records.dates.text(row)}"
    return f"{records.values[row, site]:g} at {records.titles.of(site)} {when}"


def _without_runs_of_codes(records: Records, remarks: notes.Remarks) -> Records:
    """99.9 mm of rain is real enough, but not on three days running, above nearly all others."""
    values = records.values
    suspects = doubts.is_code(values)
    suspects[suspects] = values[suspects] % 1 > 0
    codes = np.zeros(values.shape, bool)
    for site in np.flatnonzero(suspects.sum(axis=0) >= _SHORTEST_RUN):
        own, column = suspects[:, site], values[:, site]
        others = column[~own & ~np.isnan(column)]
        runs = np.convolve(own, np.ones(_SHORTEST_RUN), "valid") == _SHORTEST_RUN
        repeated = np.unique(column[: len(runs)][runs])
        high = np.quantile(others, 0.99) if others.size else -np.inf
        codes[:, site] = np.isin(column, repeated[repeated > high])
    if not codes.any():
        return records
    remarks.on_data(
        f"{_cell(records, *np.argwhere(codes)[0])} is one of a run, and is taken as a code for a "
        f"missing value; there are {codes.sum():,} such codes"
    )
    return replace(records, values=np.where(codes, np.nan, values))


def _remark_on_strays(records: Records, remarks: notes.Remarks) -> None:
    cells = []
    for start in range(0, records.values.shape[1], _STATIONS_AT_ONCE):
        values = records.values[:, start : start + _STATIONS_AT_ONCE]
        for site, least in zip(*_least_strays(values), strict=True):
            cells += [(int(row), start + site) for row in np.flatnonzero(values[:, site] >= least)]
    if cells:
        listed = "; ".join(_cell(records, *cell) for cell in cells[:5])
        remarks.on_data(
            f"{len(cells):,} value(s) lie far outside their station's record, and are kept: "
            f"{listed}. Check them"
        )


def _least_strays(values: Floats) -> tuple[Ints, Floats]:
    """Return the stations that have stray values, and at each the least of those."""
    counts = (~np.isnan(values)).sum(axis=0)
    if len(values) < 2 * _TAIL:
        return np.empty(0, int), np.empty(0)
    negatives = np.negative(values.T, order="C")
    negatives.sort(axis=1)
    falling = -negatives.T
    middle = falling[counts // 2, np.arange(len(counts))]
    top, spread = falling[:_TOP] - middle, falling[_TOP] - falling[_TAIL]
    far = falling[: _TOP - 1] - falling[_TOP] > _STRAY_SPREADS * spread
    jumps = far & (top[:-1] > _STRAY_JUMP * top[1:]) & (spread > 0)
    sites = np.flatnonzero(jumps.any(axis=0))
    return sites, falling[_TOP - 2 - jumps[::-1].argmax(axis=0)[sites], sites]


def remark_on_time(records: Records, remarks: notes.Remarks) -> None:
    """Remark where the time that the stations observed leaves a yearly rate in doubt."""
    observed, titles = records.observed, records.titles
    if observed is None:
        return
    if (sites := np.flatnonzero(observed.outside >= 1)).size:
        remarks.on_data(
            f"coverage differs by month at {titles.some(sites)}: the season of the first is "
            f"{season_in_words(observed.months(sites[0]))}, and {observed.outside.sum():,.0f} days "
            "in all lie outside a station's season. A fit of peaks leaves those out"
        )
    if (sites := np.flatnonzero(observed.is_lopsided())).size:
        remarks.on_data(
            f"coverage differs by month at {titles.some(sites)}, so a yearly rate of peaks is "
            "counted month by month. Keeping to the well-observed months is safer"
        )
    lengths = observed.season_days
    if (sites := np.flatnonzero((lengths > 0) & (lengths < lengths.max() - 45))).size:
        remarks.on_data(
            f"the seasons differ: {season_in_words(observed.months(sites[0]))} at "
            f"{titles.some(sites)}, against {season_in_words(observed.months(lengths.argmax()))} "
            f"at {titles.of(int(lengths.argmax()))}. Each station's levels are those of its own "
            "season"
        )
    if (sites := np.flatnonzero(observed.uneven)).size:
        remarks.on_data(
            f"the step changes within the record at {titles.some(sites)}: the time observed allows "
            f"for that, and a step is taken as {in_words(observed.dates.step)}, but rarer readings "
            "miss more of a peak"
        )
    gaps = np.diff(observed.dates.elapsed) / observed.dates.step
    if observed.dates.step > LONG_STEP and np.mean(np.abs(gaps - 1) < 0.15) < 0.5:
        remarks.on_data(
            "the dates have no even step, as if dry or quiet days had no row, so the time observed "
            "is unknown: give every day a row, or give per_year"
        )
    if (sites := _without_dry_days(records.values, observed)).size:
        remarks.on_data(
            f"dry days seem to have no row at {titles.some(sites)}: no value is 0, and many single "
            "days are absent. They count as not observed, which raises the levels. If they were "
            "dry, say so with --absent-dry (absent_dry=True in read_records), or fill them with 0"
        )


def _without_dry_days(values: Floats, observed: Observed) -> Ints:
    """Return the stations whose values are all small or large amounts, with many short gaps."""
    found, dates = [], observed.dates
    for site in np.flatnonzero(np.fmin.reduce(values, axis=0) > 0):
        seen = ~np.isnan(values[:, site])
        gaps = np.diff(dates.elapsed[seen]) / min(dates.step, 1)
        broken = gaps.size > 20 and np.mean(gaps > 1.5) > 0.1 and np.mean(gaps < 1.5) > 0.1
        if broken and values[seen, site].min() < 0.4 * values[seen, site].mean():
            found.append(site)
    return np.array(found, int)
