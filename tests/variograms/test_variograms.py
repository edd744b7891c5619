"""Each model against its formula, written out here, and by the pair test."""

import gstools
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rbfield as rb
from tests import oracles
from tests.parts import draw

GRID = rb.Grid(np.arange(5) * 0.21, np.arange(4) * 0.13)
LAGS = GRID.points[:, None] - GRID.points
H = np.linalg.norm(LAGS, axis=2)
STORM = np.array([[0.3, 0.1], [0.1, 0.2]])


def turned(angle, ratio):
    z = (LAGS @ [1, 1j]) * np.exp(-1j * angle)
    return np.hypot(z.real, z.imag / ratio)


MODELS = {
    "power": (rb.PowerVariogram(0.4, 0.7), (H / 0.4) ** 0.7),
    "exponential": (rb.ExponentialVariogram(0.3, sill=2), 2 - 2 * np.exp(-H / 0.3)),
    "powered": (rb.PoweredExponentialVariogram(0.3, 1.6, 3), 3 - 3 * np.exp(-((H / 0.3) ** 1.6))),
    "Matern": (rb.MaternVariogram(0.2, 1.5, 2), 2 - 2 * (1 + H / 0.2) * np.exp(-H / 0.2)),
    "Cauchy": (rb.CauchyVariogram(0.3, 2), 1 - (1 + (H / 0.3) ** 2) ** -2),
    "Smith": (rb.SmithVariogram(STORM), (LAGS @ np.linalg.inv(STORM) * LAGS).sum(axis=2) / 2),
    "nugget": (rb.NuggetVariogram(0.4), 0.4 * (H > 0)),
    "anisotropic sum": (
        rb.PowerVariogram(0.5, 1.2, angle=0.7, ratio=0.3, nugget=0.1) + rb.ExponentialVariogram(1),
        (turned(0.7, 0.3) / 0.5) ** 1.2 + 0.1 * (H > 0) + 1 - np.exp(-H),
    ),
    "callable": (lambda h: -np.expm1(-4 * h), 1 - np.exp(-4 * H)),
    "GSTools": (
        gstools.Exponential(dim=2, var=2, len_scale=0.4, nugget=0.2, anis=0.5, angles=1.1),
        2 - 2 * np.exp(-turned(1.1, 0.5) / 0.4) + 0.2 * (H > 0),
    ),
}


@pytest.mark.parametrize("method", ["dense", "fft"])
@pytest.mark.parametrize("name", MODELS)
def test_formula_and_pairs(name, method):
    model, gamma = MODELS[name]
    field = rb.VariogramField(model, method=method)
    np.testing.assert_allclose(field.semivariogram(GRID.points, GRID.points), gamma, atol=1e-12)
    theta = field.variogram.extremal_coefficient(lags=LAGS[0])
    np.testing.assert_allclose(theta, 2 * stats.norm.cdf(np.sqrt(gamma[0] / 2)), atol=1e-7)
    m = draw(field, GRID, 20_000 if method == "dense" else 1500)
    oracles.agrees(oracles.brown_resnick(m, gamma))


def test_smiths_model_against_its_storms():
    rng, sites = np.random.default_rng(1), GRID.points[::4]
    centres = rng.uniform(-3, 4, (3000, 400, 1, 2))
    heights = 49 / np.cumsum(rng.exponential(1, (3000, 400, 1)), axis=1)
    storms = (heights * stats.multivariate_normal(cov=STORM).pdf(sites - centres)).max(axis=1)
    z = rb.brown_resnick(sites, rb.SmithVariogram(STORM), 20_000, 1, margins="frechet")
    oracles.agrees(oracles.same_law(np.log(z), np.log(storms)))


@pytest.mark.parametrize("kind", ["covariance", "variogram"])
def test_a_matrix(kind):
    covariance = np.cov(np.random.default_rng(1).standard_normal((7, 5)))
    gamma = oracles.gamma_of(covariance)
    field = rb.MatrixField(**{kind: covariance if kind == "covariance" else gamma})
    oracles.agrees(oracles.brown_resnick(draw(field, None, 20_000), gamma))
    np.testing.assert_allclose(field.extremal_coefficient(), 2 * stats.norm.cdf((gamma / 2) ** 0.5))


def test_longitude_and_latitude():
    degrees = np.array([[179.5, 10], [-179, 11], [170, -5], [0, 90], [55, 90], [175, 3]])
    lon, lat = np.radians(degrees.T)
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    chords = oracles.power_gamma(unit, 1, 1)
    arcs = 2 * 6371.0088 * np.arcsin(chords / 2)
    model = gstools.Exponential(latlon=True, len_scale=900, var=2, geo_scale=gstools.KM_SCALE)
    frame = pd.DataFrame({"Lat": degrees[:, 1], "Lon": degrees[:, 0]})
    for field, sites, gamma in (
        (rb.VariogramField(rb.PowerVariogram(900, 1), lonlat=True), degrees, arcs / 900),
        (rb.VariogramField(rb.PowerVariogram(900, 1)), frame, arcs / 900),
        (rb.VariogramField(np.sqrt, chord=True), degrees, (6371.0088 * chords.round(14)) ** 0.5),
        (rb.VariogramField(model), degrees[:, ::-1], model.vario_yadrenko(arcs)),
        (rb.VariogramField(model), frame, model.vario_yadrenko(arcs)),
    ):
        oracles.agrees(oracles.brown_resnick(draw(field, sites, 20_000), gamma))


def test_the_f_madogram():
    model, gamma = MODELS["power"]
    z = rb.brown_resnick(GRID, model, 40_000, 1, margins=rb.GEV(3, 2, 0.2))
    found = rb.extremal_coefficient(z)
    np.testing.assert_allclose(found, 2 * stats.norm.cdf(np.sqrt(gamma / 2)), atol=0.025)
    z[:, 0, 1] = np.nan
    assert np.isnan(rb.extremal_coefficient(z[:99])).sum() == 39
