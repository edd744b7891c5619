"""Pairs of sites, and a variogram's value for each."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield._base.plain import tagged
from rbfield.variograms import Variogram
from rbfield.variograms.sphere import arcs

_ONES = np.array([byte.bit_count() for byte in range(256)], np.uint8)
_SITES_AT_ONCE = 128


@tagged("pairs")
@dataclass(frozen=True, eq=False)
class Pairs:
    """Each pair joins the rows `first` and `second` of `points`."""

    points: Floats
    first: Ints
    second: Ints
    lonlat: bool = False
    chord: bool = False

    @classmethod
    def among(cls, points: Floats, lonlat: bool = False, chord: bool = False) -> "Pairs":
        """Return all the pairs of some sites."""
        first, second = np.array(np.triu_indices(len(points), 1), np.intc)
        return cls(points, first, second, lonlat, chord)

    @classmethod
    def from_origin(cls, lags: Floats) -> "Pairs":
        """Return the pairs of the origin with each of these points."""
        others = np.arange(1, len(lags) + 1, dtype=np.intc)
        return cls(np.vstack([np.zeros_like(lags[:1]), lags]), 0 * others, others)

    @functools.cached_property
    def lags(self) -> Floats:
        return np.asarray(self.points[self.second] - self.points[self.first])

    @functools.cached_property
    def distances(self) -> Floats:
        """In km, on the sphere."""
        if not (self.lonlat and len(self.first)):
            return np.asarray(np.linalg.norm(self.lags, axis=1))
        turn, latitudes = np.abs(self.lags[:, 0]) % 360, self.points[:, 1]
        return arcs(
            latitudes[self.first], latitudes[self.second], np.minimum(turn, 360 - turn), self.chord
        )

    def part(self, chosen: Any) -> "Pairs":
        return replace(self, first=self.first[chosen], second=self.second[chosen])

    def gamma(self, variogram: Variogram) -> Floats:
        """Return the variogram for each pair."""
        if variogram.is_stationary() and variogram.is_isotropic():
            return variogram(self.distances)
        if self.lonlat:
            variogram.check_on_the_sphere()
            return self.each(functools.partial(variogram.on_the_sphere, chord=self.chord))
        if variogram.is_stationary():
            return variogram.between(self.lags, np.zeros_like(self.lags[:1]))[:, 0]
        return self.each(variogram.checked_between)

    def each(self, between: Callable[[Floats, Floats], Floats]) -> Floats:
        """Return each pair's entry in the matrix that a function gives two sets of sites."""
        values = np.empty(len(self.first))
        for own, (firsts, rows), (seconds, columns) in self._groups:
            values[own] = between(self.points[firsts], self.points[seconds])[rows, columns]
        return values

    @functools.cached_property
    def _groups(self) -> list[tuple[Any, ...]]:
        """The pairs of a few first sites at a time, with the different sites at either end."""
        groups = self.first // _SITES_AT_ONCE
        order = np.argsort(groups, kind="stable")
        return [
            (
                own,
                *(np.unique(ends[own], return_inverse=True) for ends in (self.first, self.second)),
            )
            for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
        ]


def in_common(flags: Any, pairs: Pairs) -> Ints:
    """For each pair, the number of rows in which both are flagged."""
    bits = np.ascontiguousarray(np.packbits(flags, axis=0).T)
    pieces = np.array_split(
        np.arange(len(pairs.first)), len(pairs.first) * bits.shape[1] // 2**22 + 1
    )
    return np.concatenate(
        [_ONES[bits[pairs.first[p]] & bits[pairs.second[p]]].sum(axis=1) for p in pieces]
    )
