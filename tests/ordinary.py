"""Seeded jobs of the kinds that people run: how many are refused, and why. See `make validate`.

Each is set up in 3 GB, and its vectors' increments are compared with the model at some pairs.
"""

import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import rbfield as rb
from rbfield._ext.stream import Stream
from rbfield.fields import prepare
from rbfield.sites import as_sites
from tests import oracles
from tests.hostile import pick

JOBS, VECTORS, BUDGET = 300, 48, rb.Budget(memory=3e9)


def variogram(rng, side, bounded, **options):
    reach, smooth = side * 10 ** rng.uniform(-1.7, 0.7), rng.uniform(0.3, 1 if not options else 1.9)
    options["nugget"] = pick(rng, 0, 0, 0.05)
    return pick(
        rng,
        rb.ExponentialVariogram(reach, **options),
        rb.PoweredExponentialVariogram(reach, smooth, **options),
        rb.MaternVariogram(
            reach / 2, pick(rng, 0.3, 1, 1.5, 2.5) if len(options) > 1 else smooth / 2, **options
        ),
        *[rb.CauchyVariogram(reach, smooth, **options)] * (len(options) > 1),
        *[rb.PowerVariogram(reach, smooth, **options)] * 3 * (not bounded),
    )


def job(number):
    """A kind, a model, the sites' points and any stations."""
    rng = np.random.default_rng(number)
    kind, bounded = (
        pick(rng, *["plane"] * 5, *["sphere"] * 3, "scattered", "space"),
        rng.random() < 0.4,
    )
    shape, options = rng.integers(60, 260, 2), {"ratio": 1}
    steps, corner = np.array([1, pick(rng, 1, 1, 0.5, 2)]), np.zeros(2)
    if kind == "sphere":
        shape, steps, options = (
            rng.integers(60, 170, 2),
            np.full(2, pick(rng, 1 / 120, 0.1, 0.11, 0.25)),
            {},
        )
        corner = rng.uniform((-180, -60), (170, 35))
    elif kind == "space":
        shape, corner = rng.integers((25, 25, 4), (50, 50, 20)), np.zeros(3)
        steps = np.array([1, 1, pick(rng, 0.1, 1, 3)])
    elif rng.random() < 0.5:
        options = {"angle": rng.uniform(0, np.pi), "ratio": 10 ** rng.uniform(-1.3, 0)}
    sides = shape * steps
    points = rb.Grid(
        *(c + s * np.arange(n) for c, s, n in zip(corner, steps, shape, strict=True))
    ).points
    if kind == "scattered":
        points = (rng.random((99, 2)) * sides)[rng.integers(99, size=15_000)] + rng.normal(
            0, 4, (15_000, 2)
        )
    elif rng.random() < 0.4:
        points = points[np.sin(9 * (points - corner) / sides).sum(axis=1) > -0.3]
    stations = corner + sides * rng.random((pick(rng, 0, 0, 1, 8), len(shape)))
    own = variogram(rng, sides.max() * (100 if kind == "sphere" else 1), bounded, **options)
    model = (rb.Schlather if bounded else rb.BrownResnick)(own, lonlat=kind == "sphere")
    return kind, model, points, stations


def run(number):
    """The kind, the method or the refusal, and the largest score or None."""
    kind, model, points, stations = job(number)
    try:
        vectors = prepare(
            model._field, as_sites(points, BUDGET), model.dof is None, BUDGET, stations
        )
    except (ValueError, rb.BudgetError) as error:
        return kind, f"{number}, {model}: {error}", None
    x, points = vectors.sample(VECTORS, Stream((number, 1))), np.vstack([points, stations])
    last, scores = len(points) - 1, {}
    for other in (
        0,
        last // 2,
        last - 1,
        np.linalg.norm(points[:-1] - points[-1], axis=1).argmin(),
    ):
        gamma = model._field.semivariogram(points[[last]], points[[other]]).item()
        scores[other] = oracles.uniform(
            oracles.ndtr((x[:, last] - x[:, other]) / np.sqrt(2 * gamma))
        )
    return kind, re.sub(r"[\d.]+|, joined.*", "", vectors.method), abs(oracles.worst(scores)[1])


def main():
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(run, range(int(sys.argv[1]) if sys.argv[1:] else JOBS)))
    served = [row for row in results if row[2] is not None]
    for (kind, method), count in sorted(Counter(row[:2] for row in served).items()):
        print(f"{count:4} {kind}: {method}")
    print(*(row[1] for row in results if row[2] is None), sep="\n")
    largest = max(row[2] for row in served)
    print(f"{len(results) - len(served)} of {len(results)} refused; largest score {largest:.1f}")
    sys.exit(int(largest >= oracles.LIMIT))


if __name__ == "__main__":
    main()
