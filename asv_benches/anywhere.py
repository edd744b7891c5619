"""Scattered sites, space by time, and grids that are awkward for a torus."""

import numpy as np

import rbfield as rb

from . import cases, units

SIDES = (3000, 2000)


def towns(count):
    """In a thousand towns of a few km, the largest with fifty times the sites of the smallest."""
    rng, sizes = np.random.default_rng(1), 1 / np.arange(20, 1020)
    town = rng.choice(1000, count, p=sizes / sizes.sum())
    spread = 60 * np.sqrt(sizes / sizes.sum() * 10)[town, None]
    return (rng.random((1000, 2)) * SIDES)[town] + spread * rng.standard_normal((count, 2))


def _storm(u, v):
    space = rb.PowerVariogram(30, 1, transform=[[1, 0, -u], [0, 1, -v]])
    model = rb.BrownResnick(space + rb.PowerVariogram(6, 1.5, transform=[[0, 0, 1]]))
    return model.sampler(rb.Grid(range(64), range(64), range(24)))


def _on(variogram, *axes):
    return rb.BrownResnick(variogram).sampler(rb.Grid(*axes))


JOBS = {
    "space by time": lambda: _storm(0, 0),
    "a drift of whole cells": lambda: _storm(12, 3),
    "any drift": lambda: _storm(1.2345, 0.377),
    "100,000 in towns": lambda: rb.BrownResnick(rb.PowerVariogram(300, 1)).sampler(towns(100_000)),
    "a station off the grid": lambda: rb.Schlather(rb.MaternVariogram(5, 1.5)).conditional(
        rb.Grid(range(150), range(100)), [[75.4, 77.7]], [1.0]
    ),
    "long ridges": lambda: _on(
        rb.ExponentialVariogram(400, angle=2.3, ratio=0.2), range(300), np.arange(200) / 2
    ),
    "thin ridges": lambda: _on(
        rb.PowerVariogram(100, 1.5, angle=0.8, ratio=0.02), range(300), range(300)
    ),
    "a box": lambda: _on(rb.ExponentialVariogram(30), range(40), range(40), range(20)),
    "a thin box": lambda: _on(rb.PowerVariogram(20, 1), range(100), range(100), np.arange(5) / 10),
}


class Anywhere:
    """In G, the large-grid unit of a 1,000 x 1,000 grid."""

    params = (list(JOBS),)
    param_names = ("case",)
    timeout = 600

    def setup(self, case):
        self.set_up = units.seconds(lambda: setattr(self, "sampler", JOBS[case]()))

    def _g(self):
        pair = units.torus_pair((1000, 1000))
        return min(units.seconds(pair) for _ in range(3)) / 2

    def track_set_up_over_g(self, case):
        return self.set_up / self._g()

    def track_vector_over_g(self, case):
        vectors = []
        taken = units.seconds(lambda: vectors.append(cases.mean_vectors(self.sampler, 2)))
        return taken / 2 / vectors[0] / self._g()

    def peakmem_sample(self, case):
        self.sampler.sample(rng=1)
