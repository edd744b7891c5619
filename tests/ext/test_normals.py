"""The generator, and the kernels of every instruction set."""

import numpy as np
import pytest
from scipy import stats

from rbfield._ext import kernels
from rbfield._ext.bases.keyed_coefficients import bounded_normals, uniforms
from rbfield._ext.stream import Stream, philox
from tests import oracles
from tests.cases import POISSON
from tests.parts import draw


def normal_scores(batches):
    edges = np.concatenate([[-np.inf, -5], np.linspace(-4.5, 4.5, 181), [5, np.inf]])
    counts, sums = np.zeros(len(edges) - 1), np.zeros(4)
    for z in batches:
        counts += np.histogram(z, edges)[0]
        sums += [z.sum(), z @ z, (z * z) @ z, (z * z) @ (z * z)]
    n, chances = counts.sum(), np.diff(stats.norm.cdf(edges))
    scores = dict(
        enumerate((sums - n * np.array([0, 1, 0, 3])) / np.sqrt(n * np.array([1, 2, 15, 96])))
    )
    scores["bins"] = oracles.from_p(stats.chisquare(counts, n * chances).pvalue)
    for level in (3.5, 4, 4.5):
        far = (edges[:-1] > level - 0.01) | (edges[1:] < 0.01 - level)
        expected = n * chances[far].sum()
        scores[f"beyond {level}"] = (counts[far].sum() - expected) / np.sqrt(expected)
    return scores


def test_moments_bins_and_tails():
    stream = Stream((1, 2))
    oracles.agrees(normal_scores(stream.normals(np.empty(2**20)) for _ in range(60)))


def test_clipped_tails_would_be_seen():
    stream = Stream((1, 2))
    oracles.disagrees(
        normal_scores(stream.normals(np.empty(2**20)).clip(-4.4, 4.4) for _ in range(20))
    )


def test_streams_lanes_and_lags_are_uncorrelated():
    labels = [((1, 2), 0, 0), ((1, 2), 1, 0), ((1, 2), 0, 1), ((1, 3), 0, 0), ((2, 2), 0, 0)]
    z = np.array([Stream(*label).normals(np.empty(2**20)) for label in labels])
    for name, values in (("values", z), ("squares", (z * z - 1) / 2**0.5)):
        across = (values @ values.T / 2**10)[np.triu_indices(5, 1)]
        lagged = [values[0, lag:] @ values[0, :-lag] / 2**10 for lag in range(1, 130)]
        oracles.agrees({(name, i): score for i, score in enumerate([*across, *lagged])})


def test_philox_is_that_of_numpy():
    key, counter = np.array([3, 2**63 + 5], np.uint64), np.array([6, 7, 8, 9], np.uint64)
    expected = np.random.Philox(counter=counter, key=key).random_raw(4)
    assert philox(key.tolist(), (7, 7, 8, 9)) == expected.tolist()


def test_every_instruction_set_gives_the_same_normals(instruction_set):
    own = Stream((1, 2)).normals(np.empty(100_003))
    kernels.use_instruction_set("portable")
    assert (own == Stream((1, 2)).normals(np.empty(100_003))).all()


@pytest.mark.parametrize("case", ["power, variance 30", "FFT, on a line"])
def test_every_instruction_set_gives_the_law(instruction_set, case):
    field, sites, gamma = POISSON[case]
    oracles.agrees(oracles.brown_resnick(draw(field, sites, 10_000), gamma))


def test_counter_based_coefficients():
    term, cell, n = np.zeros(2**20, np.intc), np.arange(2.0**20), np.ones(1)

    def normals(row, limit, cells=cell):
        return bounded_normals((1, 2), row, n, np.array([limit]), 0, term, cells)

    oracles.agrees(normal_scores(normals(row, 50.0) for row in range(21, 31)))
    assert (normals(30, 1.0, cell[::-1].copy()) == normals(30, 1.0)[::-1]).all()
    oracles.agrees(
        {
            "bounded": oracles.from_p(
                stats.kstest(normals(30, 1.0), stats.truncnorm(-1, 1).cdf)[1]
            ),
            "huge cells": oracles.from_p(
                stats.kstest(normals(99, 50.0, cell * 2.0**70), "norm")[1]
            ),
            "neighbours": normals(30, 50.0)[1:] @ normals(30, 50.0)[:-1] / 2**10,
            "rows": normals(30, 50.0) @ normals(31, 50.0) / 2**10,
            "uniform": oracles.from_p(
                stats.kstest(uniforms((1, 2), 30, n, term, cell, 0), "uniform")[1]
            ),
        }
    )
