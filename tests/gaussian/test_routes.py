"""Every route has the model's covariance to rounding, and the planner goes on when one fails."""

import pickle

import numpy as np
import pytest

import rbfield as rb
from rbfield import gaussian
from rbfield._ext.stream import Stream
from rbfield.fields import prepare
from rbfield.fields.correlation import CorrelationField
from rbfield.gaussian.request import RouteError
from rbfield.sites import as_sites
from tests import oracles
from tests.gaussian.exact import implied_covariance

RNG = np.random.default_rng(3)
PLANE = rb.Grid(np.arange(7) * 0.3, np.arange(6) * 0.2, mask=RNG.random((7, 6)) < 0.8)
FULL, LINE = rb.Grid(np.arange(5) * 0.3, np.arange(4) * 0.2), rb.Grid(np.arange(9) * 0.1)
SPACE, THIN = rb.Grid(*[np.arange(3.0)] * 3), rb.Grid(range(3), range(2), np.arange(3) * 0.02)
TOWNS = RNG.random((5, 2))[RNG.integers(5, size=330)] + 0.05 * RNG.standard_normal((330, 2))
EQUATOR = rb.Grid(20 + np.arange(5) * 0.7, [-1.5, -0.4, 0, 1, 1.3])
TALL = rb.Grid([0, 5], np.linspace(5, 75, 30))  # its factors fade, and are cut
ROUGH, TURNED = rb.PowerVariogram(0.7, 0.6, nugget=0.1), {"angle": 0.6, "ratio": 0.5}
SMOOTH, DRIFT = rb.MaternVariogram(0.5, 2.5), [[1, 0, -0.37], [0, 1, 1]]
OFF = [[0.41, 0.33], [2.0, -0.1], [0.42, 0.33]]
SHEAR = [[1, 0.2, 0], [0, 1, 0], [0, 0, 2]]
SPHERE = {"lonlat": True}

# The route, and cases of it: the sites, any stations, the variogram, and the field's options.
CASES = {
    "DenseRoute": [(TOWNS[:30], OFF, SMOOTH)],
    "MirroredRoute": [
        (FULL, None, ROUGH),
        (FULL, None, rb.ExponentialVariogram(1, **TURNED)),
        (SPACE, None, rb.CauchyVariogram(2, 1)),
    ],
    "IncrementsRoute": [(RNG.random(9), [[-2.0]], rb.PowerVariogram(3, 1))],
    "CirculantRoute": [(PLANE, None, rb.ExponentialVariogram(0.2, **TURNED))],
    "IntrinsicRoute": [(PLANE, None, ROUGH)],
    "LineRoute": [(LINE, None, ROUGH)],
    "SplitRoute": [
        (PLANE, OFF, SMOOTH),
        (PLANE, OFF, ROUGH + rb.CauchyVariogram(1, 0.5, **TURNED)),
        (LINE, [[0.13]], rb.ExponentialVariogram(2)),
    ],
    "BlurredRoute": [
        (PLANE, OFF, rb.ExponentialVariogram(4) + rb.CauchyVariogram(3, 0.1)),
        (PLANE, OFF, rb.PowerVariogram(1, 1.9, **TURNED)),
        (FULL, None, rb.ExponentialVariogram(1, angle=-0.3, ratio=0.4)),
    ],
    "SlabRoute": [
        (THIN, [[1.5, 0.2, 0.03]], rb.PowerVariogram(2, 1, transform=SHEAR)),
    ],
    "CircleRoute": [
        (
            rb.Grid(np.arange(6) * 20.0, [-60, 0, 35, 90]),
            [[3, 4]],
            rb.PowerVariogram(3e3, 0.7),
            SPHERE,
        ),
        (EQUATOR, [[21, 0.5]], rb.ExponentialVariogram(9), SPHERE),
        (TALL, [[3, 4]], rb.PowerVariogram(3e3, 0.7), SPHERE),
    ],
    "RegionRoute": [
        (EQUATOR, [[21, 0.5], [19, 1.6]], rb.PowerVariogram(36, 0.62), SPHERE),
        (rb.Grid(range(-10, 11, 5), range(56, 67, 5)), None, rb.ExponentialVariogram(900), SPHERE),
        (EQUATOR, [[21, 0.5]], rb.MaternVariogram(90, 2.5), {"chord": True}),
    ],
    "SumRoute": [
        (
            SPACE,
            [[0.5, 1, 0.2]],
            rb.PowerVariogram(2, 1, transform=DRIFT)
            + rb.PowerVariogram(6, 1.5, transform=[[0, 0, 1]]),
        ),
        (SPACE, None, rb.ExponentialVariogram(2, transform=[[1, 0, -1], [0, 1, 0]]) + SMOOTH),
        (PLANE, None, ROUGH + rb.ExponentialVariogram(0.1)),
    ],
    "ScatteredRoute": [
        (TOWNS, OFF, rb.PowerVariogram(0.3, 1.3, nugget=0.01, **TURNED)),
        (TOWNS[:150], None, rb.MaternVariogram(0.1, 2.5)),
        (
            np.append(RNG.random(150), [0.5, 0.5, 0.5 + 1e-9]),
            None,
            rb.PoweredExponentialVariogram(1, 0.3),
        ),
    ],
}
EVERY = [(name, *case) for name, cases in CASES.items() for case in cases]


def only(monkeypatch, *names):
    kinds = [getattr(gaussian, name) for name in names]
    monkeypatch.setattr(gaussian.scattered, "_FEWEST_CELLS", 700)
    monkeypatch.setattr(gaussian.scattered, "_CELLS", [1])
    monkeypatch.setattr(gaussian.slab, "_SHARES", [2])
    if names == ("SumRoute",):
        monkeypatch.setattr(gaussian.SumRoute, "cost", -1)
        kinds += [gaussian.DenseRoute, *gaussian.ROUTES["fft"]]
    monkeypatch.setitem(gaussian.ROUTES, "auto", tuple(dict.fromkeys(kinds)))


def test_every_route_has_cases():
    assert set(CASES) == {kind.__name__ for kind in gaussian.ROUTES["auto"]}


@pytest.mark.parametrize("case", EVERY, ids=lambda case: f"{case[0]}-{case[3]}")
def test_the_covariance_is_the_models(case, monkeypatch):
    name, sites, stations, variogram, *options = case
    only(monkeypatch, name)
    sites, options = as_sites(sites, rb.Budget()), dict(*options)
    stations = None if stations is None else np.array(stations, float)
    points = sites.points if stations is None else np.vstack([sites.points, stations])
    if options:
        gamma = variogram(oracles.kilometres(points, "chord" in options))
    else:
        gamma = variogram.between(points, points)
    bounded = variogram.limit() < np.inf
    field = (CorrelationField if bounded else rb.VariogramField)(variogram, **options)
    gamma /= variogram.limit() if bounded else 1
    vectors = pickle.loads(pickle.dumps(prepare(field, sites, True, rb.Budget(), stations)))
    found, close = (
        implied_covariance(vectors),
        {"rtol": 0, "atol": 4e-12 * max(gamma.max(), bounded)},
    )
    np.testing.assert_allclose(oracles.gamma_of(found), gamma, **close)
    if bounded:
        np.testing.assert_allclose(found, 1 - gamma, **close)
    index = vectors.index.astype(np.intc)
    np.testing.assert_allclose([vectors.column(i)[index] for i in index], gamma, **close)
    np.testing.assert_allclose(
        vectors.between(index, index[::-1].copy()), gamma[::-1].diagonal(), **close
    )


def test_a_wrong_blur_is_seen(monkeypatch):
    monkeypatch.setattr(gaussian.blur, "_DEVIATION", 1.2)
    with pytest.raises(AssertionError, match="Not equal"):
        test_the_covariance_is_the_models(("BlurredRoute", *CASES["BlurredRoute"][2]), monkeypatch)


def test_a_factor_that_is_cut_too_soon_is_seen(monkeypatch):
    band = gaussian.layers._band
    monkeypatch.setattr(gaussian.layers, "_band", lambda lower, forms, _: band(lower, forms, 1e-3))
    with pytest.raises(AssertionError, match="Not equal"):
        test_the_covariance_is_the_models(("CircleRoute", *CASES["CircleRoute"][2]), monkeypatch)


@pytest.mark.parametrize("name", ["ScatteredRoute", "SumRoute"])
def test_a_field_that_is_zero_at_an_origin(name, monkeypatch):
    only(monkeypatch, name)
    variogram, points, origin = ROUGH + rb.ExponentialVariogram(1), TOWNS[:40], [[2, -1]]
    field = rb.VariogramField(variogram, origin=origin[0])
    vectors, own = (
        prepare(field, as_sites(points, rb.Budget()), False, rb.Budget()),
        variogram.between(points, origin),
    )
    np.testing.assert_allclose(
        implied_covariance(vectors), own + own.T - variogram.between(points, points), atol=1e-10
    )
    np.testing.assert_allclose(vectors.variance[vectors.index], 2 * own[:, 0])


def test_the_planner_goes_on_and_then_gives_each_reason(monkeypatch):
    def fail(self):
        raise RouteError(f"{type(self).__name__} is out of order")

    model, grid = rb.BrownResnick(rb.ExponentialVariogram(500)), rb.Grid(range(150), range(150))
    monkeypatch.setattr(gaussian.SplitRoute, "build", fail)
    assert "blur" in model.sampler(grid).method
    for kind in (gaussian.BlurredRoute, gaussian.ScatteredRoute):
        monkeypatch.setattr(kind, "build", fail)
    with pytest.raises(rb.BudgetError) as caught:
        model.sampler(grid, budget=rb.Budget(memory=2e8))
    for words in (
        "SplitRoute is out",
        "dense factor: is predicted to take 14.2 GB",
        "negative eigen",
    ):
        assert words in str(caught.value)


@pytest.mark.parametrize(
    ("name", "sites", "variogram"),
    [("ScatteredRoute", TOWNS, ROUGH), ("SumRoute", SPACE, CASES["SumRoute"][0][2])],
)
def test_the_scan_in_a_cloud(name, sites, variogram, monkeypatch):
    only(monkeypatch, name)
    points = getattr(sites, "points", sites)
    m, gamma = (
        rb.BrownResnick(variogram).sampler(sites).sample(500, 1),
        variogram.between(points, points),
    )
    oracles.agrees(oracles.brown_resnick(m, gamma))
    oracles.disagrees(oracles.brown_resnick(m, 3 * gamma))


def test_a_drift_of_whole_cells_gives_a_larger_grid_whatever_the_rounding():
    grid = rb.Grid(0.1 * np.arange(30), 7 + 0.1 * np.arange(20), 0.1 * np.arange(6))
    moving = rb.PowerVariogram(1, 0.1, transform=[[1, 0, -3], [0, 1, 1]], nugget=1)
    vectors = prepare(rb.VariogramField(moving), as_sites(grid, rb.Budget()), True, rb.Budget())
    x = vectors.sample(2, Stream()).reshape(2, *grid.shape)
    assert vectors.size < 45 * 25 and (x[:, :-3, 1:, :-1] == x[:, 3:, :-1, 1:]).all()
    assert moving.between(grid.points[[6]], grid.points[[3 * 120 + 1]]) == 0
    with pytest.raises(ValueError, match="one place to the model"):
        rb.BrownResnick(moving).conditional(grid, [[0, 0, 0], [3, -1, 1]], [0, 1])
