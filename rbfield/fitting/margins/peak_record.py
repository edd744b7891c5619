"""What a fit of peaks keeps of its record, beside the peaks themselves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield._base.plain import tagged
from rbfield.body import Body
from rbfield.fitting.margins.covariates import located
from rbfield.sites import Sites
from rbfield.variograms.sphere import distances

_POWER = 4  # of the inverse distances: the nearest stations decide, and the result is continuous
_VALUES_AT_ONCE = 2**21
_MOST_MIXED = 3000  # stations, among which curves are carried elsewhere


@tagged("peak record")
@dataclass(frozen=True, eq=False)
class PeakRecord:
    """By site: the threshold, the number of peaks, the years observed, and the days below."""

    threshold: Floats
    peaks: Floats
    years: Floats | None
    body: Body | None  # a fit of 0.3.0 has none

    def body_at(self, source: Any, shape: tuple[int, ...], places: Sites | None) -> Body | None:
        """Return the curves at the sites of `source`, of this shape, between those at `places`.

        Where either has no coordinates, each site gets the stations' mean.
        """
        if self.body is None:
            return None
        known = np.flatnonzero(np.isfinite(self.body.start))
        known = known[np.unique(np.linspace(0, len(known) - 1, _MOST_MIXED).astype(int))]
        body, count = self.body.take(known), int(np.prod(shape))
        sites = located(source) if places else None
        if (
            places is None
            or sites is None
            or sites.shape != shape
            or sites.points.shape[1] != places.points.shape[1]
        ):
            return body.mixed(np.full((1, len(known)), 1 / len(known))).take(np.zeros(count, int))
        points, parts = sites.into(places.system, "the sites", "the fitted ones").points, []
        for rows in np.array_split(
            np.arange(len(points)), len(points) * len(known) // _VALUES_AT_ONCE + 1
        ):
            h = distances(points[rows], places.points[known], places.lonlat) + 1e-30
            weights = (h.min(axis=1, keepdims=True) / h) ** _POWER
            parts.append(body.mixed(weights / weights.sum(axis=1, keepdims=True)))
        return Body.joined(parts).take(sites.spread(np.arange(len(points)), 0))
