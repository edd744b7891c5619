"""Pairwise likelihood."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import pdist

import rbfield as rb
from rbfield._ext.fitting.normal_pairs import NormalPairs
from rbfield._ext.fitting.student_pairs import StudentPairs
from rbfield.fitting import optimiser
from tests import model_oracles, oracles
from tests.cases import DATA, real_sites

SITES = np.random.default_rng(1).random((16, 2)) * 100
TRUTH = rb.BrownResnick(rb.PowerVariogram(30, 1))
GUMBEL = TRUTH.sampler(SITES).sample(60, 1)


def compiled(x, y, gamma, dof):
    """The log density of a pair on the Gumbel scale, and its derivatives in gamma and dof."""
    likelihood = (StudentPairs if dof else NormalPairs)(np.array([[x], [y]], float))
    ends = np.array([[0], [1]], np.intc)
    likelihood.use(dof)
    value, scores, _ = likelihood(*ends, np.array([gamma]), np.eye(1, 2), np.array([0.0, 1]))
    return value, scores[0]


def by_differences(x, y, gamma, dof, h=1e-3):
    corners = [(x + a, y + b, np.sign(a * b)) for a in (-h, h) for b in (-h, h)]
    return sum(s * np.exp(-model_oracles.pair_measure(a, b, gamma, dof)) for a, b, s in corners) / (
        4 * h * h
    )


DOFS = st.sampled_from([None, 0.3, 1, 4.4, 60, 500])


@given(st.floats(-1.5, 3), st.floats(-1.5, 3), st.floats(0.1, 1), DOFS)
def test_the_density_is_that_of_the_distribution_function(x, y, gamma, dof):
    wanted = by_differences(x, y, gamma, dof)
    assert np.exp(compiled(x, y, gamma, dof)[0]) == pytest.approx(wanted, rel=2e-4, abs=1e-9)


@given(st.floats(-3, 25), st.floats(-3, 25), st.floats(-14, 7), DOFS)
def test_the_gradient_for_very_close_and_very_distant_pairs(x, y, decades, dof):
    gamma = min(10**decades, 1.0) if dof else 10**decades
    value, scores = compiled(x, y, gamma, dof)
    assert np.isfinite([value, *scores]).all()
    for i, size in enumerate((gamma, dof) if dof else (gamma,)):
        up, down = (
            compiled(x, y, gamma * (f if i == 0 else 1), dof and dof * (f if i else 1))[0]
            for f in (1 + 1e-5, 1 - 1e-5)
        )
        close = {"rel": 1e-3, "abs": 1e-4 + 1e-8 * abs(value)}
        assert scores[i] * size == pytest.approx((up - down) / 2e-5, **close)


@pytest.mark.parametrize(
    ("model", "wanted", "params"),
    [
        (rb.BrownResnick(rb.PowerVariogram(1, 1)), -567084.788, [35.916, 0.62288]),
        (
            rb.BrownResnick(rb.SmithVariogram(np.eye(2))),
            -579358.846,
            [419.83, 58.284, 58.284, 238.74],
        ),
        (rb.Schlather(rb.PoweredExponentialVariogram(1, 1)), -568437.582, [38.465, 0.85242]),
        (rb.ExtremalT(rb.PoweredExponentialVariogram(1, 1), 1), -566411.628, [336.6, 0.7122, 4.42]),
    ],
    ids=repr,
)
def test_the_swiss_rain(model, wanted, params):
    sites = real_sites("swiss_stations.csv")
    fit = model.fit(sites, np.loadtxt(DATA / "swiss_rain.csv", delimiter=",", skiprows=1)[:, 1:])
    assert fit.converged and fit.log_likelihood == pytest.approx(wanted, abs=0.01)
    found = np.concatenate([np.ravel(value) for value in fit.params.values()])
    np.testing.assert_allclose(found, params, rtol=2e-3)


@pytest.mark.parametrize("dof", [None, 2.5])
def test_the_log_likelihood_with_gaps_ties_and_a_reach(dof):
    data = np.where(np.random.default_rng(2).random(GUMBEL.shape) < 0.2, np.nan, GUMBEL.round(1))
    variogram = rb.ExponentialVariogram(40)
    model = rb.ExtremalT(variogram, dof) if dof else rb.BrownResnick(variogram)
    fit = model.fit(SITES, data, fixed=["range", "sill", *["dof"] * bool(dof)], max_distance=50)
    x = -np.log(
        -np.log(stats.rankdata(data, axis=0, nan_policy="omit") / (np.isfinite(data).sum(0) + 1))
    )
    near = pdist(SITES) <= 50
    first, second = (x[:, ends[near]] for ends in np.triu_indices(16, 1))
    logs = (
        np.log(by_differences(first, second, -np.expm1(-pdist(SITES)[near] / 40), dof))
        - first
        - second
    )
    assert fit.log_likelihood == pytest.approx(np.nansum(logs), abs=0.05)
    assert fit.pairs == near.sum() and not fit.standard_errors


@pytest.mark.parametrize(
    ("truth", "start"),
    [
        (TRUTH, rb.BrownResnick(rb.PowerVariogram(1e-9, 2))),
        (
            rb.BrownResnick(rb.PowerVariogram(40, 1.3, nugget=0.2, angle=1, ratio=0.4)),
            rb.BrownResnick(rb.PowerVariogram(1e7, 0.1, nugget=50, angle=-3, ratio=9)),
        ),
        (rb.BrownResnick(rb.SmithVariogram(300)), rb.BrownResnick(rb.SmithVariogram(1e-3))),
        (
            rb.BrownResnick(rb.MaternVariogram(20, 1, 2)),
            rb.BrownResnick(rb.MaternVariogram(1e5, 30, 1e-3)),
        ),
        (
            rb.Schlather(rb.ExponentialVariogram(40) + rb.NuggetVariogram(0.2)),
            rb.Schlather(rb.ExponentialVariogram(0.01) + rb.NuggetVariogram(3)),
        ),
        (
            rb.ExtremalT(rb.CauchyVariogram(30, 0.7), 3),
            rb.ExtremalT(rb.CauchyVariogram(1e6, 40), 400),
        ),
    ],
    ids=repr,
)
def test_the_truth_is_found_from_a_poor_start(truth, start):
    data = truth.sampler(SITES).sample(300, 1, margins="frechet")
    fit, near = (model.fit(SITES, data, "frechet") for model in (start, truth))
    assert fit.converged and fit.log_likelihood == pytest.approx(near.log_likelihood, abs=1e-3)
    true = truth.fit(SITES, data, "frechet", fixed=list(fit.params)).params
    oracles.agrees(
        {n: (fit.params[n] - true[n]) / error for n, error in fit.standard_errors.items()}
    )


def coverage(truth, sites, years, trials, margins, kind="standard_errors"):
    """For each parameter, the errors in standard errors."""
    sampler, found = truth.sampler(sites), []
    names = list(truth.fit(sites, sampler.sample(years, 0)).params)
    true = truth.fit(sites, sampler.sample(years, 0), fixed=names).params
    for seed in range(trials):
        fit = truth.fit(sites, sampler.sample(years, seed), margins)
        found.append([(fit.params[name] - true[name]) / getattr(fit, kind)[name] for name in names])
    return dict(zip(names, np.transpose(found), strict=True))


def test_the_standard_errors_have_the_right_size():
    for z in coverage(TRUTH, SITES, 100, 100, "gumbel").values():
        # The deviation of 100 normals is within 0.35 of 1, but once in a million.
        assert 0.65 < z.std() < 1.35


@pytest.mark.parametrize("model", [TRUTH, rb.Schlather(rb.ExponentialVariogram(40))], ids=repr)
def test_the_rank_errors_are_those_of_the_jackknife(model):
    data = model.sampler(SITES).sample(80, 1).round(1)
    data[::7, 3] = np.nan
    fit = model.fit(SITES, data)
    without = [model.fit(SITES, np.delete(data, year, 0)).params["range"] for year in range(80)]
    jackknife = np.std(without) * 79**0.5
    assert fit.rank_errors["range"] == pytest.approx(jackknife, rel=0.2)
    assert fit.standard_errors["range"] < 0.8 * jackknife and "allowing for ranks" in str(fit)


def test_labels_longitudes_and_the_result():
    names = [f"gauge {i}" for i in range(16)]
    stations = pd.DataFrame({"name": names, "lon": SITES[:, 0] / 80, "lat": 45 + SITES[:, 1] / 111})
    data = pd.DataFrame(GUMBEL, columns=names)
    fit = TRUTH.fit(stations, data.iloc[:, ::-1].assign(year=range(60)))
    plain = rb.BrownResnick(TRUTH.variogram, lonlat=True).fit(
        stations[["lon", "lat"]].to_numpy(), GUMBEL
    )
    assert fit.params == plain.params and fit.model == plain.model and fit.model.lonlat
    assert fit.params["range"] == pytest.approx(TRUTH.fit(SITES, GUMBEL).params["range"], rel=0.03)
    assert pickle.loads(pickle.dumps(fit)).model == fit.model
    assert f"{fit.params['smooth']:.5g}" in str(fit) and fit.clic > -2 * fit.log_likelihood
    assert fit.plot().get_xlabel() == "distance (km)"
    with pytest.raises(ValueError, match=r"lacks 'gauge 3', and has 'other'\. "):
        TRUTH.fit(stations, data.rename(columns={"gauge 3": "other"}))
    with pytest.raises(ValueError, match=r"lacks 'gauge 3'\. "):
        TRUTH.fit(stations, data.drop(columns="gauge 3"))
    with pytest.raises(ValueError, match="transpose it"):
        TRUTH.fit(stations, data.T)


@pytest.mark.parametrize(
    "drawn, said",
    [("frechet", "gumbel"), ("uniform", "gumbel"), ("weibull", "gumbel"), ("uniform", "frechet")],
)
def test_data_on_another_scale_than_the_one_named(drawn, said):
    data = TRUTH.sampler(SITES).sample(60, 1, margins=drawn)
    with pytest.warns(UserWarning) as caught:
        TRUTH.fit(SITES, data, said)
    assert "do not fit the margins" in str(caught[0].message)
    assert TRUTH.fit(SITES, data, drawn).remarks == ()


def test_a_fit_given_as_margins_serves_as_its_gev():
    margins = rb.fit_gev(GUMBEL)
    whole, plain = (TRUTH.fit(SITES, GUMBEL, own) for own in (margins, margins.gev))
    assert whole.params == pytest.approx(plain.params)


def test_fixed_and_free():
    fit = TRUTH.fit(SITES, GUMBEL, fixed={"smooth": 0.8}, free=["angle", "ratio"])
    assert fit.params["smooth"] == 0.8 and list(fit.standard_errors) == ["range", "angle", "ratio"]
    assert "fixed" in str(fit) and fit.params["ratio"] < 1


def test_what_is_in_doubt_is_said(monkeypatch):
    data = GUMBEL.copy()
    data[:, 2], data[3:, 5] = 7, np.nan
    with pytest.warns(UserWarning) as caught:
        fit = TRUTH.fit(SITES[[*range(15), 0]], data)
    assert (
        [str(each.message) for each in caught]
        == list(fit.remarks)
        == [
            "left out, with fewer than 5 years: site 5",
            "left out, with a constant value: site 2",
            "not paired, since they are at one place: site 0 and site 15",
        ]
    )
    with pytest.warns(UserWarning, match="cannot tell"):
        assert TRUTH.fit(SITES[:2], GUMBEL[:, :2]).standard_errors["range"] == np.inf
    with pytest.warns(UserWarning, match="on a bound|cannot tell"):
        TRUTH.fit(SITES, GUMBEL[:, [0] * 16])
    with pytest.warns(UserWarning, match="do not fit the margins"):
        TRUTH.fit(SITES, GUMBEL + 5, "gumbel")
    monkeypatch.setattr(optimiser, "_ROUNDS", 0)
    with pytest.warns(UserWarning, match="did not converge"):
        assert not TRUTH.fit(SITES, GUMBEL).converged


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (GUMBEL.T, {}, "a column a site"),
        (GUMBEL[:3], {}, "at least two stations"),
        (np.where(GUMBEL > 4, np.inf, GUMBEL), {}, "finite"),
        (np.where(GUMBEL > 4, -999, GUMBEL), {}, "code for a missing value"),
        (GUMBEL, {"margins": "frechet"}, "outside the support"),
        (GUMBEL, {"fixed": "rnage"}, "no parameter 'rnage'"),
        (GUMBEL, {"max_distance": 0.01}, "within max_distance"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        TRUTH.fit(SITES, data, **options)


def test_a_huge_singular_information_does_not_stop_the_search():
    def objective(x):
        gap = x.sum() - 1
        return optimiser.Point(-5e19 * gap**2, np.full((1, 2), -1e20 * gap), np.full((2, 2), 1e20))

    best = optimiser.maximise(objective, np.array([0.25, 0.75]), np.full(2, -9.0), np.full(2, 9.0))
    assert best.converged and best.point.value == 0


@pytest.mark.parametrize("names", [[f"s{i}" for i in range(16)], list(range(101, 117))])
@pytest.mark.parametrize("years", [range(60), range(1961, 2021)], ids=str)
@pytest.mark.parametrize("kept", [slice(None), slice(9), slice(1, None, 2)], ids=str)
def test_a_row_a_station_is_refused(names, years, kept):
    stations = pd.DataFrame({"id": names, "x": 1e3 + SITES[:, 0], "y": SITES[:, 1]}).iloc[kept]
    data = pd.DataFrame(GUMBEL, years, names)
    for call in (
        lambda data: TRUTH.fit(stations, data),
        lambda data: rb.fit_gev(data, stations, loc="x"),
        lambda data: rb.plot.extremal_coefficient(stations, data),
    ):
        with pytest.raises(ValueError, match="transpose it"):
            call(data.T)


def test_a_square_table_is_told_by_its_names_and_not_by_numbers():
    stations, square = {"x": 1e3 + SITES[:, 0], "y": SITES[:, 1]}, GUMBEL[:16]
    names, numbers = [f"s{i}" for i in range(16)], range(1, 17)
    with pytest.raises(ValueError, match="transpose it"):
        TRUTH.fit(pd.DataFrame(stations | {"id": names}), pd.DataFrame(square.T, names))
    data = pd.DataFrame(square, numbers).assign(year=range(16))
    fit = TRUTH.fit(pd.DataFrame(stations | {"id": numbers}), data)
    assert fit.params == TRUTH.fit(stations, square).params


def test_the_row_numbers_of_some_stations_are_not_taken_for_years():
    stations = pd.DataFrame({"x": 1e3 + SITES[:, 0], "y": SITES[:, 1]}).iloc[1::2]
    fit = TRUTH.fit(stations, pd.DataFrame(GUMBEL, range(1, 61)))
    assert fit.params == TRUTH.fit(stations, GUMBEL[:, 1::2]).params
