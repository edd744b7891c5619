import numpy as np
import pytest
from scipy import stats

import rbfield as rb
from rbfield.bases.bounds import Thresholds
from rbfield.bases.expansion import Expansion
from rbfield.fields.series import SeriesField
from rbfield.schemes import diagonal_records, level_draws
from tests import oracles
from tests.cases import RENEWALS
from tests.parts import Arch, Haar, draw

POINTS = np.array([0, 0.25, 1 / 3, 0.34, 0.9, 1])
FREQUENT = rb.LevelRecords(records=30, levels=3)


def read(size, delta=0.01, **parts):
    parts.setdefault("basis", rb.SchauderBasis())
    return np.array([path(POINTS) for path in rb.Composer(**parts).tes(delta).sample(size, rng=1)])


def plain_series(wavelet, alpha, scale, points, levels=30):
    """The functions of the series, a row each, on the cells that hold the points."""
    rows = [scale * points]
    for j in range(levels):
        for k in np.unique(np.floor(points[points < 1] * 2**j)):
            u = points * 2**j - k
            rows.append(scale / 2 * 2 ** (-alpha * j) * wavelet(u % 1) * ((u >= 0) & (u < 1)))
    return np.array(rows)


def hat(u):
    return 1 - np.abs(2 * u - 1)


def check_law(m, covariance):
    """At weak dependence the pair formula has little power, so brute force is tried too."""
    oracles.agrees(oracles.brown_resnick(m, oracles.gamma_of(covariance)))
    for factor, verdict in ((1, oracles.agrees), (2, oracles.disagrees)):
        plain = oracles.brute_force(
            factor * covariance, lambda r, n: r.exponential(1, n), 5000, 400
        )
        verdict(oracles.same_law(m, plain))


def test_the_series_has_the_covariance_of_brownian_motion():
    t = np.append(POINTS, np.random.default_rng(1).random(20))
    covariance = SeriesField(rb.SchauderBasis(scale=2)).covariance(t, t)
    np.testing.assert_allclose(covariance, 4 * np.minimum.outer(t, t), atol=1e-14)


@pytest.mark.parametrize("scale", [1, 1.3])
def test_brownian_paths_on_and_off_the_knots(scale):
    m = read(1600, basis=rb.SchauderBasis(scale=scale))
    oracles.agrees(oracles.brown_resnick(m, oracles.power_gamma(POINTS, 2 / scale**2, 1)))
    oracles.agrees(oracles.same_law(m, draw(rb.BrownianMotion(scale), POINTS, 40_000)))
    oracles.disagrees(oracles.same_law(m, draw(rb.BrownianMotion(scale * 2**0.5), POINTS, 40_000)))


def test_gamma_arrivals_and_a_drift():
    parts = {"renewal": RENEWALS["gamma(2)"][0], "drift": lambda t: np.sin(3 * t[:, 0])}
    m = read(1600, **parts)
    oracles.agrees(oracles.same_law(m, draw(rb.BrownianMotion(), POINTS, 40_000, **parts)))
    oracles.agrees(oracles.product_formula(m[:, 4], 0.9**0.5, np.sin(2.7), RENEWALS["gamma(2)"][1]))


def test_exact_grids_agree_with_algorithm_m():
    paths = rb.Composer(field=rb.BrownianMotion()).tes(5).sample(1000, rng=1)
    grid = np.linspace(0, 1, 2**10 + 1)
    own = np.array([path.exact(10) for path in paths])
    oracles.agrees(oracles.same_law(own, draw(rb.BrownianMotion(), grid, 10_000)))


@pytest.mark.parametrize(
    ("basis", "wavelet", "scheme"),
    [
        (rb.SchauderBasis(0.8, 1.2), hat, None),
        (rb.SchauderBasis(0.35, 0.6), hat, None),
        (rb.SchauderBasis(0.5, 0.6), hat, FREQUENT),
        (rb.SchauderBasis(0.7, 0.5, stats.norm(0, 2)), hat, None),
        (Arch(0.7, 0.7), lambda u: np.sin(np.pi * u), None),
        (Haar(0.7, 0.5), lambda u: 1 - 2 * np.floor(2 * u), None),
    ],
    ids=["smooth", "rough", "frequent records", "wide normals", "arch", "Haar"],
)
def test_other_gaussian_series(basis, wavelet, scheme):
    scale = basis.scale * (basis.coefficients.std() if basis.coefficients else 1)
    rows = plain_series(wavelet, basis.alpha, scale, POINTS)
    np.testing.assert_allclose(
        SeriesField(basis).covariance(POINTS, POINTS), rows.T @ rows, atol=1e-6
    )
    m = read(500 if scheme else 900, basis=basis, scheme=scheme)
    check_law(m, rows.T @ rows)


@pytest.mark.parametrize(
    ("law", "scale", "records"),
    [(stats.uniform(-1, 3), 0.5, 0.05), (stats.laplace(), 0.12, 3), (stats.binom(2, 0.3), 0.6, 3)],
    ids=["uniform", "Laplace", "binomial"],
)
def test_other_coefficients_against_brute_force(law, scale, records):
    rng, rows = np.random.default_rng(0), plain_series(hat, 0.8, scale, POINTS, 12)
    logs = np.log(np.cumsum(rng.exponential(1, (3000, 80, 1)), axis=1))
    plain = (law.rvs((3000, 80, len(rows)), random_state=rng) @ rows - logs).max(axis=1)
    m = read(400, basis=rb.SchauderBasis(0.8, scale, law), scheme=rb.LevelRecords(records))
    oracles.agrees(oracles.same_law(m, plain - law.var() * (rows**2).sum(axis=0) / 2))


def test_the_two_schemes_agree_at_a_small_scale():
    basis = rb.SchauderBasis(scale=0.08)
    diagonal = read(700, 1e-3, basis=basis, scheme=rb.DiagonalRecords())
    oracles.agrees(oracles.same_law(diagonal, read(700, 1e-3, basis=basis)))
    check_law(diagonal, oracles.fbm_covariance(POINTS, 0.5, 0.08))


@pytest.mark.parametrize("law", [None, stats.logistic(0.3, 0.5)], ids=["Gaussian", "logistic"])
def test_the_number_and_law_of_records(law):
    expansion, rng = Expansion(rb.SchauderBasis(coefficients=law)), np.random.default_rng(1)
    bounds = FREQUENT._bounds(expansion, Thresholds(expansion), 3)
    law, size = law or stats.norm(), 300
    draws = [level_draws.draw_records(bounds, rng) for _ in range(size)]
    n, row, cell, value = np.array([record for records in draws for record in records]).T

    def outside(limit):
        return law.sf(limit) + law.cdf(-limit)

    first, epoch = 2.0 ** np.arange(60), np.frexp(n)[1] - 1
    rows = range(bounds.first, 150)
    mean = size * np.array(
        [2.0 ** max(r - 1, 0) * first * outside(bounds.limits(first, r)) for r in rows]
    )
    assert 5 < mean.sum() / size <= 30
    scores = {"all": (len(n) - mean.sum()) / np.sqrt(mean.sum())}
    for k in range(6):
        scores[f"row {k}"] = ((row == rows[k]).sum() - mean[k].sum()) / np.sqrt(mean[k].sum())
        scores[f"epoch {k}"] = ((epoch == k).sum() - mean[:, k].sum()) / np.sqrt(mean[:, k].sum())
    limits = np.array(
        [bounds.limits(np.array([i]), int(r))[0] for i, r in zip(n, row, strict=True)]
    )
    for name, uniform in {
        "size": outside(np.abs(value)) / outside(limits),
        "cell": ((cell + rng.random(len(n))) / 2 ** np.maximum(row - 1, 0))[cell >= 0],
        "term": (n + rng.random(len(n))) / 2.0**epoch - 1,
    }.items():
        scores[name] = oracles.from_p(stats.kstest(uniform, "uniform").pvalue)
    up = law.sf(limits) / outside(limits)
    scores["sign"] = ((value > 0) - up).sum() / np.sqrt((up * (1 - up)).sum())
    oracles.agrees(scores)


@pytest.mark.parametrize("broken", [False, True])
def test_records_and_bounded_coefficients_together_are_plain_normals(broken, monkeypatch):
    if broken:
        monkeypatch.setattr(level_draws, "draw_records", lambda bounds, rng: ())
    # So smooth a basis that the first term is the whole path, up to a constant.
    composer = rb.Composer(
        basis=rb.SchauderBasis(scale=1e-3),
        renewal=rb.DeterministicRenewal(1),
        scheme=rb.LevelRecords(records=60, levels=1),
        drift=0,
    )
    x = np.array([path.exact(5) for path in composer.tes(1).sample(400, rng=1)]) * 1e3
    z = np.diff(x).ravel() * 32**0.5
    scores = {"variance": (z @ z - len(z)) / np.sqrt(2 * len(z))}
    scores["shape"] = oracles.from_p(stats.kstest(z, "norm").pvalue)
    (oracles.disagrees if broken else oracles.agrees)(scores)


def test_sample_records_z():
    rho, rng, size = 2.9, np.random.default_rng(1), 60_000
    pairs = [(m, k - m) for k in range(1, 30) for m in range(k)]
    assert [diagonal_records._pair(i + 1) for i in range(len(pairs))] == pairs
    chances = 2 * stats.norm.sf(rho * np.sqrt(np.log1p(pairs)).sum(axis=1))
    found = [t for _ in range(size) for t in diagonal_records.record_positions(rho, 1, rng)]
    expected = {"all": size * chances[1:].sum(), "first": size * chances[1]}
    counts = {"all": len(found), "first": found.count(2)}
    oracles.agrees({k: (counts[k] - mean) / mean**0.5 for k, mean in expected.items()})
