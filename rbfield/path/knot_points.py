"""The values of a path of a knot series, at any points."""

import itertools

import numpy as np

from rbfield._base.checks import Floats, Ints
from rbfield.bases.knot_series import KnotSeries

_POINTS = 2**16  # read at a time
_PAIRS = 2**21  # of a term and a point, held at a time
# From one look to the next, the terms' errors should fall by about this factor.
_FALL = 2.0
_LEADERS = 4


def highest(series: KnotSeries, rows: int, points: Floats) -> Floats:
    """The maximum of the terms' partial sums. Ever closer looks rule most terms out."""
    order, out = np.argsort(points[:, 0], kind="stable"), np.empty(len(points))
    final = series.tails(rows)
    for start in range(0, len(points), _POINTS):
        chosen = order[start : start + _POINTS]
        own, looked = points[chosen], series.bounds.first
        leader, top = _leaders(series, own, rows)
        floor = top.copy()
        term, point, error = _first_look(series, own, final, floor)
        others = term != leader[point]
        term, point = term[others], point[others]
        while looked < rows and len(point) > len(own) / 10:
            looked += 1
            errors = series.tails(looked)
            if looked < rows and errors.max() * _FALL < error and errors.max() > final.max():
                values, error = series.sums(term, own[point], looked), errors.max()
                alive = _reaching(values, (errors + final)[term], point, floor)
                term, point = term[alive], point[alive]
        np.maximum.at(top, point, series.sums(term, own[point], rows))
        out[chosen] = top
    return out


def _leaders(series: KnotSeries, points: Floats, rows: int) -> tuple[Ints, Floats]:
    """At each point, the first few terms' likeliest to be highest, and its partial sum."""
    count = min(len(series.terms), _LEADERS)
    terms = np.repeat(np.arange(count), len(points))
    rough = series.sums(terms, np.tile(points, (count, 1)), series.bounds.first)
    leader = rough.reshape(count, -1).argmax(axis=0)
    order, top = np.argsort(leader, kind="stable"), np.empty(len(points))
    top[order] = series.sums(leader[order], points[order], rows)
    return leader, top


def _reaching(values: Floats, errors: Floats, point: Ints, floor: Floats) -> Ints:
    """Raise each point's floor, and say which values may reach it."""
    errors = errors + 1e-12 * (1 + np.abs(values))
    np.maximum.at(floor, point, values - errors)
    return values + errors >= floor[point]


def _first_look(
    series: KnotSeries, points: Floats, final: Floats, floor: Floats
) -> tuple[Ints, Ints, float]:
    """The pairs of a term and a point that are left by the terms' coarse parts, and its error."""
    basis, count, rows = series.basis, len(points), series.bounds.first
    level = max(series.level, int(np.log2(count) / basis.dimension) + 1)
    knots = 2 ** (level * basis.dimension)
    whole = knots * basis._knot_seconds(level) < count * basis._point_seconds(rows)
    errors = final + (series.slacks(level) if whole else series.tails(rows))
    step = max(_PAIRS // max(count, knots * whole), 1)
    found = []
    for start in range(0, len(errors), step):
        terms = np.arange(start, min(start + step, len(errors)))
        if whole:
            corners = np.zeros((len(terms), basis.dimension))
            values = _interpolated(series.tiles(terms, corners, level, level), points)
        else:
            values = series.sums(np.repeat(terms, count), np.tile(points, (len(terms), 1)), rows)
        values, margins = values.reshape(len(terms), count), errors[terms, None] + 1e-9
        np.maximum(floor, (values - margins).max(axis=0), out=floor)
        values += margins
        term, point = np.nonzero(values >= floor)
        found.append((terms[term], point, values[term, point]))
    term, point, tops = map(np.concatenate, zip(*found, strict=True))
    alive = tops >= floor[point]
    return term[alive], point[alive], float((errors - final).max())


def _interpolated(tiles: Floats, points: Floats) -> Floats:
    cells = tiles.shape[1] - 1
    cell = np.minimum(points * cells, cells - 1).astype(np.intp)
    share, total = points * cells - cell, np.zeros((len(tiles), len(points)))
    for corner in itertools.product((0, 1), repeat=points.shape[1]):
        weights = np.where(corner, share, 1 - share).prod(axis=1)
        at = np.ravel_multi_index(tuple((cell + corner).T), tiles.shape[1:])
        total += weights * tiles.reshape(len(tiles), -1).take(at, axis=1)
    return total
