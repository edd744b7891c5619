"""The oracles must fail on faulty samplers: here the real loops, recompiled with faults."""

import math
from pathlib import Path

import numpy as np
import pytest

import rbfield as rb
from rbfield.schemes import running_max, screening
from tests import model_oracles, oracles
from tests.cases import POISSON, RENEWALS, SCATTER
from tests.compiling import compiled
from tests.parts import draw, power

SOURCES = Path(__file__).parents[2] / "rbfield" / "_ext" / "schemes"
PREAMBLE = """
from rbfield._ext.kernels cimport rb_uniform
from rbfield._ext.schemes.record_search cimport RecordSearch
cdef int fault
def choose(number):
    global fault
    fault = number
"""
FAULTS = {
    "no scan": ("while clock < rate:", "while clock < rate and fault != {}:"),
    "no test at far sites": ("if simd.above_earlier(", "if fault != {} and simd.above_earlier("),
    "warm-up terms counted twice": (
        "self.link.cover(self.warm_up(terms, top))",
        "self.link.cover(self.warm_up(terms, top) - (fault == {}))",
    ),
    "no restriction": ("if self.stays_below(", "if fault == {} or self.stays_below("),
    "no records": (
        "if self.search.site >= 0:\n",
        "if self.search.site >= 0:\n@@@@if fault == {}: continue\n",
    ),
    "no acceptance test": (") > 1:", ") > 1 and fault != {}:"),
}


@pytest.fixture(scope="module")
def mutant(tmp_path_factory):
    search = (SOURCES / "record_search.pyx").read_text()
    source = (SOURCES / "screened_scan.pyx").read_text() + search[
        search.index("cdef class RunningMaxLoop") :
    ]
    for number, (old, new) in enumerate(FAULTS.values()):
        assert source.count(old) == 1, old
        source = source.replace(old, new.format(number).replace("@", "    "))
    source = PREAMBLE + source
    return compiled("mutant", source, tmp_path_factory.mktemp("mutant"))


@pytest.fixture
def broken(mutant, monkeypatch):
    monkeypatch.setattr(screening, "ScanLoop", mutant.ScanLoop)
    monkeypatch.setattr(running_max, "RunningMaxLoop", mutant.RunningMaxLoop)
    return lambda name: mutant.choose(list(FAULTS).index(name) if name else -1)


@pytest.mark.parametrize(
    ("fault", "scheme"),
    [
        ("no scan", rb.ScreenedScan(crowd=2)),
        ("warm-up terms counted twice", rb.ScreenedScan(crowd=2)),
        ("no test at far sites", rb.ScreenedScan(neighbours=1, crowd=math.inf)),
    ],
)
def test_faults_in_the_scan(broken, fault, scheme):
    field, sites, gamma = POISSON["power, in space"]
    for name, verdict in ((None, oracles.agrees), (fault, oracles.disagrees)):
        broken(name)
        verdict(oracles.brown_resnick(draw(field, sites, 20_000, scheme=scheme), gamma))


@pytest.mark.parametrize("fault", ["no scan", "warm-up terms counted twice"])
@pytest.mark.parametrize("dof", [1, 6])
def test_faults_in_the_extremal_t_scan(broken, fault, dof):
    sampler = lambda: rb.ExtremalT(rb.ExponentialVariogram(3), dof).sampler(SCATTER)  # noqa: E731
    correlation = np.exp(-oracles.power_gamma(SCATTER, 3, 1))
    for name, verdict in ((None, oracles.agrees), (fault, oracles.disagrees)):
        broken(name)
        verdict(model_oracles.extremal_t(sampler().sample(40_000, 1), correlation, dof))


def test_a_conditional_sample_fails_without_the_restriction(broken):
    sites, model = np.linspace(0, 1, 30), rb.BrownResnick(rb.PowerVariogram(2, 1))
    for name, verdict in ((None, oracles.agrees), ("no restriction", oracles.disagrees)):
        broken(name)
        m = model.conditional(sites, [0], [-0.5]).sample(2000, 1)[:, -1]
        verdict({"closed form": oracles.uniform(model_oracles.given_one(m, -0.5, 0.5, None))})


def test_faults_in_the_search(broken):
    renewal, steps = RENEWALS["gamma(2)"]
    sites = np.array([0.98, 0.99, 1])
    plain = oracles.brute_force(oracles.fbm_covariance(sites, 0.5), steps, 20_000, 600)
    for fault in (None, "no records", "no acceptance test"):
        broken(fault)
        m = draw(rb.BrownianMotion(), sites, 50_000, renewal=renewal)
        verdict = oracles.disagrees if fault else oracles.agrees
        verdict(oracles.product_formula(m[:, -1], 1, -0.5, steps))
        verdict(oracles.same_law(m, plain))


def test_a_doubled_variogram_fails_pairs_and_the_maximum():
    m = draw(power(0.25, 1), SCATTER, 20_000)
    scores = oracles.brown_resnick(m, oracles.power_gamma(SCATTER, 0.5, 1))
    for kind in ("pair", "all sites"):
        oracles.disagrees({name: z for name, z in scores.items() if name.startswith(kind)})


def test_a_truncated_sum_fails_the_margins():
    field, sites, gamma = POISSON["Brownian motion, variance 75"]
    covariance = field.covariance(sites, sites)
    m = oracles.brute_force(covariance, lambda rng, n: rng.exponential(1, n), 1000, 100)
    scores = oracles.margins_and_pairs(m, gamma)
    oracles.disagrees({name: z for name, z in scores.items() if name.startswith("margin")})
