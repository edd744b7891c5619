"""The days below a threshold: a falling curve from a value's rate to the value.

An event has ordinary values at most sites, where the GEV of a year's maximum means nothing. There a
margin follows the record's own quantiles, from the end of the fitted tail down to the least value.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base.checks import Floats
from rbfield._base.plain import tagged

KNOTS = 48


@tagged("body")
@dataclass(frozen=True, eq=False)
class Body:
    """For each of some sites, its curve on the Gumbel scale from `start` down by `depth`.

    `shares` holds, at even knots, the share of the way from the `least` value to the tail's end.
    """

    start: Floats
    depth: Floats
    least: Floats
    shares: Any

    @classmethod
    def of_record(cls, values: Floats, thresholds: Floats, peaks: Floats, years: Floats) -> "Body":
        """Return the curves of rows by stations, which had so many `peaks` in `years`."""
        count = values.shape[1]
        start, depth, least = np.full((3, count), np.nan)
        shares = np.zeros((count, KNOTS), np.float32)
        for site in np.flatnonzero((peaks > 0) & (years > 0)):
            column = values[:, site]
            falling = np.sort(column[~np.isnan(column)])[::-1]
            least[site], start[site] = falling[-1], -np.log(peaks[site] / years[site])
            wet_days = np.count_nonzero(falling > falling[-1])
            depth[site] = max(np.log((wet_days + 0.5) / peaks[site]), 0.01)
            # The k-th largest value stands for the levels that k - 1/2 values pass.
            passing = peaks[site] * np.exp(np.linspace(0, depth[site], KNOTS))
            levels = np.interp(passing, np.arange(len(falling)) + 0.5, falling)
            shares[site] = ((levels - least[site]) / (thresholds[site] - least[site])).clip(0, 1)
        shares[:, 0], shares[:, -1] = 1, 0
        return cls(start, depth, least, shares)

    def take(self, rows: Any) -> "Body":
        return Body(self.start[rows], self.depth[rows], self.least[rows], self.shares[rows])

    def mixed(self, weights: Floats) -> "Body":
        """Return a weighted mean of the curves for each row of `weights`."""
        # From the smallest, so that rounding takes no value below what all the stations share.
        least = self.least.min() + weights @ (self.least - self.least.min())
        shares = (weights @ self.shares).astype(np.float32).clip(0, 1)
        shares[:, 0] = 1
        return Body(weights @ self.start, weights @ self.depth, least, shares)

    @classmethod
    def joined(cls, parts: list["Body"]) -> "Body":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def to_gumbel(self, values: Floats, tail_ends: Floats) -> Floats:
        """Return the Gumbel values of rows by sites that lie below the tails' ends."""
        gumbel = np.empty_like(values)
        shares = (values - self.least) / np.maximum(tail_ends - self.least, 1e-300)
        for site in range(values.shape[1]):
            knots = self.start[site] - np.linspace(self.depth[site], 0, KNOTS)
            gumbel[:, site] = np.interp(shares[:, site], self.shares[site, ::-1], knots)
        return gumbel
