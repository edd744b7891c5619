"""The user's observed sites and values, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.checks import Floats
from rbfield._ext.field import GaussianField
from rbfield.fields.builtin import BuiltinField
from rbfield.lattice import distinct
from rbfield.margins import Margins, to_gumbel
from rbfield.sites import Sites

# Standard Gumbel values, however dependent, have a median above this with a chance under 1e-4.
_DOUBTFUL = 10


@dataclass(frozen=True, eq=False)
class Observations:
    """Distinct sites, with their values on the Gumbel scale."""

    points: Floats
    values: Floats
    names: list[str]


def _places(field: GaussianField, points: Floats) -> Floats:
    return field._places(points) if isinstance(field, BuiltinField) else points


def observations(
    field: GaussianField, targets: Sites, stations: Sites, observed: Any, margins: Margins
) -> Observations:
    """Drop the gaps and repeats. A station within rounding of a target is that target."""
    values = to_gumbel(
        "observed", stations.per_site("observed", observed, gaps=True), margins, stations
    )
    kept = np.flatnonzero(~np.isnan(values))
    points, values, names = stations.points[kept], values[kept], stations.titles(kept)
    if not kept.size:
        return Observations(points, values, names)
    if isinstance(margins, str) and margins == "gumbel" and np.median(values) > _DOUBTFUL:
        notes.warn(
            f"the observed values have a median of {np.median(values):.3g}, but are taken on the "
            "standard Gumbel scale, where that is most unlikely. Give their own margins, or a "
            "GEV of 0, 1, 0 if this is meant"
        )
    own = _places(field, targets.points)
    # An axis that passes through zero is rounded there as it is a few steps away.
    steps = [min(np.diff(np.unique(column)).tolist(), default=0) for column in own.T]
    for row, place in enumerate(_places(field, points).copy()):
        rounding = 8 * np.spacing(np.abs(place) + 100 * np.array(steps))
        near = np.flatnonzero(np.abs(own[:, 0] - place[0]) <= rounding[0])
        near = near[(np.abs(own[near] - place) <= rounding).all(axis=1)]
        if near.size:
            points[row] = targets.points[near[np.abs(own[near] - place).sum(axis=1).argmin()]]
    rows, index = distinct(_places(field, points))
    clashes = np.flatnonzero(np.abs(values - values[rows][index]) > 1e-12)
    if clashes.size:
        raise ValueError(
            f"{names[rows[index[clashes[0]]]]} and {names[clashes[0]]} are at one place, and have "
            "different observed values: keep one of them"
        )
    rows = np.sort(rows)
    return Observations(points[rows], values[rows], [names[row] for row in rows])
