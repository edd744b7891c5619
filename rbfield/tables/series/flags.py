"""The flags with which weather services mark a value as failed, and flags of unknown meaning."""

import re
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc

from rbfield._base import notes
from rbfield._base.checks import Floats, Ints
from rbfield.tables.series.columns import Coded

_FLAG_HEADING = re.compile(
    r"^q[_.]|^q[cn]?(_?\d)?$|flag|qualit|attributes|status|_cd$|^(period|days) .*(measured|accum)",
    re.I,
)
_PERIOD = re.compile(r"period over which|days of accumulation", re.I)
_MOST_KINDS = 60  # of different texts, in a column of flags
_TOP_SHARE = 0.002  # of a station's values, which count as its largest


class Failure(NamedTuple):
    """The rows that a known flag rules out, and what it says of them."""

    rows: Any
    meaning: str


def is_flag(heading: str) -> bool:
    """Return whether a column with this heading describes values, and holds none."""
    return bool(_FLAG_HEADING.search(heading))


def known_failure(heading: str, value_heading: str, flags: Coded) -> Failure | None:
    """Return what a service's own column of flags rules out, or None if it is no such column."""
    name, value = re.sub(r"[\W_]", "", heading).lower(), re.sub(r"[\W_]", "", value_heading).lower()
    texts = flags.texts
    if name == "qflag" and all(re.fullmatch("[A-Z]?", text) for text in texts):
        return Failure(flags.each([bool(text) for text in texts]), "failed one of GHCN's checks")
    if name in (f"{value}attributes", "attributes") and any("," in text for text in texts):
        failed = [bool([*text.split(","), ""][1].strip()) for text in texts]
        return Failure(flags.each(failed), "failed one of GHCN's checks")
    if name == f"q{value}" and set(texts) <= {"", "0", "1", "9"}:
        return Failure(flags.each([text in ("1", "9") for text in texts]), "are flagged as suspect")
    if _PERIOD.search(heading):
        several = [text.isdecimal() and int(text) > 1 for text in texts]
        return Failure(flags.each(several), "are totals of several days")
    return None


def largest_rows(values: Floats, stations: Ints) -> Ints:
    """Return the rows of each station's few largest values."""
    found = []
    order = np.argsort(stations, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(stations[order])) + 1):
        rows = rows[~np.isnan(values[rows])]
        count = min(max(int(_TOP_SHARE * len(rows)), 3), len(rows))
        found.append(rows[np.argpartition(-values[rows], count - 1)[:count]] if count else rows)
    return np.concatenate(found)


def warn_if_on_largest(heading: str, flags: Coded, values: Floats, largest: Ints) -> None:
    """Warn of a rare flag that stands on the `largest` values far more often than by chance."""
    kinds = len(flags.texts)
    if not 1 < kinds <= _MOST_KINDS:
        return
    wet = values > np.nanmin(values)
    shares = np.bincount(flags.codes[wet], minlength=kinds) / max(wet.sum(), 1)
    hits = np.bincount(flags.codes[largest], minlength=kinds)
    chances = bdtrc(hits - 1, len(largest), shares)
    if (marks := np.flatnonzero((hits > 0) & (shares < 0.2) & (chances < 1e-2 / kinds))).size:
        notes.warn(
            f"the flag {notes.some([flags.texts[i] for i in marks])} in the column {heading!r} "
            f"marks {hits[marks].sum():,} of the largest values. Its meaning is not known here, so "
            "they are kept: if it means that a value is suspect, blank those"
        )
