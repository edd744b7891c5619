"""Which pairs of stations a fit uses."""

import math
from typing import Any

import numpy as np
import scipy

from rbfield._base import checks, notes
from rbfield._base.checks import Ints
from rbfield.pairs import Pairs, in_common
from rbfield.records import Titles
from rbfield.sites import Sites
from rbfield.sites.system import directions
from rbfield.variograms.sphere import EARTH_RADIUS_KM

_ADVICE = "Use fewer stations, a lower max_distance (--max-distance), or max_pairs (--max-pairs)"
_BYTES_A_PAIR = 200.0


def _sampled(tree: Any, reach: float, count: int) -> Ints:
    """Each site in turn, with the one nearest to a random offset whose length is log-uniform."""
    points, rng = tree.data, np.random.default_rng(0)
    gaps = tree.query(points, 2)[0][:, 1]
    longest = min(reach, float(np.linalg.norm(np.ptp(points, axis=0))) / 2)
    shortest, found = min(np.median(gaps) or longest / 1e3, longest), np.empty(0, np.int64)
    for _ in range(8):
        first, offsets = (
            np.resize(rng.permutation(tree.n), count),
            rng.standard_normal((count, tree.m)),
        )
        lengths = (
            shortest * (longest / shortest) ** rng.random(count) / np.linalg.norm(offsets, axis=1)
        )
        second = tree.query(points[first] + offsets * lengths[:, None])[1]
        good = (first != second) & (np.linalg.norm(points[first] - points[second], axis=1) <= reach)
        keys = np.append(
            found, (np.minimum(first, second) * np.int64(tree.n) + np.maximum(first, second))[good]
        )
        if len(found := keys[np.sort(np.unique(keys, return_index=True)[1])][:count]) == count:
            break
    return np.column_stack(np.divmod(np.sort(found), tree.n))


def chosen_pairs(
    sites: Sites,
    present: Any,
    chord: bool,
    options: Any,
    seconds_per_pair: float,
    remarks: notes.Remarks,
) -> Pairs:
    """Return the pairs that are apart, are within the fit's reach, and have a row in common."""
    most, max_pairs, budget = options.max_distance, options.max_pairs, options.budget
    used, titles = (
        np.flatnonzero(present.any(axis=0)),
        Titles(sites.labels, sites if sites.grid else None),
    )
    if len(used) < 2:
        raise remarks.refusal("a fit needs at least two stations with data")
    reach = limit = math.inf if most is None else checks.positive("max_distance", most)
    points = sites.points[used]
    if sites.lonlat:
        points, half = (
            EARTH_RADIUS_KM * directions(points),
            min(reach / EARTH_RADIUS_KM / 2, math.pi / 2),
        )
        reach = reach if chord else 2 * EARTH_RADIUS_KM * math.sin(half)
    tree, reach = scipy.spatial.cKDTree(points), reach * (1 + 1e-9)
    count = (
        len(used) * (len(used) - 1) // 2
        if most is None
        else (tree.count_neighbors(tree, reach) - len(used)) // 2
    )
    wanted = count if max_pairs is None else min(checks.integer("max_pairs", max_pairs, 1), count)
    budget.require(
        f"a fit to {wanted:,} pairs", _ADVICE, seconds_per_pair * wanted, _BYTES_A_PAIR * wanted
    )
    if wanted < count:
        ends = _sampled(tree, reach, wanted)
    else:
        ends = tree.query_pairs(reach, output_type="ndarray")
        ends = ends[np.lexsort(ends.T[::-1])]
    first, second = np.array(used[ends.T], np.intc, order="C")
    pairs = Pairs(sites.points, first, second, sites.lonlat, chord)
    shared = (in_common(present, pairs) > 0) & (pairs.distances <= limit)
    if (twins := shared & (pairs.distances == 0)).any():
        named = [
            f"{titles.of(i)} and {titles.of(j)}"
            for i, j in zip(pairs.first[twins], pairs.second[twins], strict=True)
        ]
        remarks.on_data(f"not paired, since they are at one place: {notes.some(named, '{}')}")
    pairs = pairs.part(shared & ~twins)
    if not len(pairs.first):
        within = "" if most is None else f" within max_distance={most:g}"
        raise ValueError(f"no two stations{within} are apart and have a year in common")
    return pairs
