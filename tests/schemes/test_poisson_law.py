import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import rbfield as rb
from tests import oracles
from tests.cases import DATA, MODERATE, POISSON, REAL, SCATTER, real_sites
from tests.parts import Wave, draw, power

SCANS = {
    "default": rb.ScreenedScan(),
    "no warm-up": rb.ScreenedScan(crowd=math.inf),
    "long warm-up, one neighbour": rb.ScreenedScan(neighbours=1, crowd=0.5),
    "many neighbours": rb.ScreenedScan(neighbours=60, crowd=math.inf),
}


@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize("case", POISSON)
def test_screened_scan(case, scan):
    field, sites, gamma = POISSON[case]
    m = draw(field, sites, 12_000 if scan == "default" else 3000, scheme=SCANS[scan])
    oracles.agrees(oracles.brown_resnick(m, gamma))


@pytest.mark.parametrize("method", ["extremal_functions", "dieker_mikosch"])
@pytest.mark.parametrize("case", ["Brownian sheet", "power, variance 30", "repeated sites"])
def test_rivals(case, method):
    field, sites, gamma = POISSON[case]
    m = getattr(rb.Composer(field=field), method)(sites).sample(8000, rng=1)
    oracles.agrees(oracles.brown_resnick(m, gamma))


@pytest.mark.parametrize("case", MODERATE)
def test_running_max_boundary(case):
    field, sites, gamma = POISSON[case]
    m = draw(field, sites, 6000, scheme=rb.RunningMaxBoundary())
    oracles.agrees(oracles.brown_resnick(m, gamma))


def test_all_five_algorithms_agree():
    field, sites = rb.FractionalBrownianMotion(0.3, 0.7), np.linspace(0, 1, 9)
    composer, size = rb.Composer(field=field), 20_000
    scan = draw(field, sites, size, 0)
    for other in (
        draw(field, sites, size, scheme=rb.RunningMaxBoundary()),
        draw(field, sites, size, scheme=rb.LogBoundary()),
        composer.extremal_functions(sites).sample(size, 2),
        composer.dieker_mikosch(sites).sample(size, 3),
    ):
        oracles.agrees(oracles.same_law(scan, other))


def test_the_check_in_the_paper():
    m = draw(rb.BrownianMotion(), [0.5, 1], 200_000)
    centred = m.max(axis=1) - np.log(2 * ndtr(np.sqrt(0.5) / 2))
    oracles.agrees({"Gumbel": oracles.from_p(stats.kstest(centred, "gumbel_r").pvalue)})


def test_a_python_sampler_at_many_sites():
    sites = np.random.default_rng(1).uniform(0, 5, 2100)
    m = draw(Wave(), sites, 1500)[:, :60]
    oracles.agrees(oracles.brown_resnick(m, 1 - np.cos(sites[:60, None] - sites[:60])))


@pytest.mark.parametrize("scheme", [rb.ScreenedScan(), rb.RunningMaxBoundary()])
@pytest.mark.parametrize("form", ["number", "array", "callable"])
def test_drift_and_rate_shift_the_result(form, scheme):
    mu = np.full(30, 1.5) if form == "number" else SCATTER[:, 0] ** 2
    drift = {"number": 1.5, "array": mu, "callable": lambda s: s[:, 0] ** 2}[form]
    m = draw(
        power(2, 1), SCATTER, 20_000, drift=drift, scheme=scheme, renewal=rb.ExponentialRenewal(3)
    )
    standard = m - mu - np.log(3) - np.linalg.norm(SCATTER, axis=1) / 2
    oracles.agrees(oracles.brown_resnick(standard, oracles.power_gamma(SCATTER, 2, 1)))


def test_repeated_sites_have_equal_values():
    m = draw(power(1, 1), [[0, 1], [2, 2], [0, 1]], 100)
    assert (m[:, 0] == m[:, 2]).all() and (m[:, 0] != m[:, 1]).all()


def test_samples_are_independent_within_and_across_blocks():
    z = stats.norm.ppf(np.exp(-np.exp(-draw(rb.BrownianMotion(), [0.5, 1], 100_000)[:, 1])))
    oracles.agrees({lag: z[lag:] @ z[:-lag] / np.sqrt(len(z)) for lag in range(1, 2100)})


@pytest.mark.parametrize(("case", "size"), list(zip(REAL, (200_000, 3000), strict=True)))
def test_real_sites(case, size):
    name, model, theta, error, most = REAL[case]
    if not (DATA / name).exists():
        pytest.skip(f"{name} is absent; RBFIELD_DATA names its folder")
    sampler = rb.Composer(field=power(*model)).algorithm_m(real_sites(name))
    m, cost = sampler.sample(size, rng=1, workers=2, return_stats=True)
    oracles.agrees({"theta": oracles.exponential(np.exp(-m.max(axis=1)), theta, error)})
    assert cost.gaussian_vectors.mean() <= most
