"""A user's variogram or model gets all that a built-in one has."""

import inspect
import io
import json
import pickle

import gstools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import ndtr

import rbfield as rb
from tests import oracles
from tests.own_models import Boxes, Bump, Logistic, Warped

SITES = np.random.default_rng(1).random((14, 2)) * 10
LINE = np.array([0, 0.3, 1.1, 2.5, 2.6, 7])


def recovered(fit, **truth):
    assert list(fit.standard_errors) == list(truth) and fit.converged
    for name, value in truth.items():
        assert abs(fit.params[name] - value) < 4 * fit.rank_errors[name] < 0.7 * abs(value)


@given(st.floats(1e-3, 1e3), st.floats(0.2, 1.99), st.sampled_from([0, 0.2]))
def test_all_follows_from_the_declaration(reach, power, nugget):
    bump = Bump(reach, power=power, nugget=nugget)
    assert bump == eval(repr(bump)) == pickle.loads(pickle.dumps(bump)) != Bump(2 * reach, power)
    assert bump.params == {"reach": reach, "power": power, "sill": 3} | (
        {"nugget": nugget} if nugget else {}
    )
    model = rb.ExtremalT(bump, 2).with_params(reach=5, dof=3)
    assert model == rb.ExtremalT(Bump(5, power, nugget=nugget), 3) and bump.reach == reach
    assert list(inspect.signature(Bump).parameters)[:4] == ["reach", "power", "sill", "nugget"]


@pytest.mark.parametrize(
    ("build", "error", "cause"),
    [
        (lambda: Bump(power=2), ValueError, r"power must be in \(0, 2\)"),
        (lambda: Bump().with_params(reach=0), ValueError, "reach must be positive"),
        (lambda: Bump().with_params(rang=1), ValueError, "no parameter 'rang'"),
        (lambda: Bump(rang=1), TypeError, "rang"),
        (lambda: rb.MaternVariogram(1), TypeError, "needs a value for smooth"),
        (lambda: rb.Parameter(2, low=0, high=1), ValueError, "the default must be"),
        (lambda: setattr(Logistic(), "alpha", 0.1), AttributeError, "immutable"),
        (lambda: Logistic().conditional([0], [1], [1]), TypeError, "cannot be conditioned"),
        (lambda: Boxes().fit(LINE, Boxes().sampler(LINE).sample(30, 1)), TypeError, "exponent"),
        (lambda: rb.SpectralModel().sampler(LINE), TypeError, "must define the method terms"),
    ],
)
def test_refusals(build, error, cause):
    with pytest.raises(error, match=cause):
        build()


def test_a_variogram_is_fitted_stored_and_bootstrapped(tmp_path):
    data = rb.BrownResnick(Bump(6, 1.4)).sampler(SITES).sample(600, 1)
    fit = rb.BrownResnick(Bump(900, 0.3)).fit(SITES, data)
    recovered(fit, reach=6, power=1.4)
    assert fit.model.log_likelihood(SITES, data) == pytest.approx(fit.log_likelihood, 1e-12)
    assert (
        "sill"
        in rb.BrownResnick(Bump()).fit(SITES, data, free="sill", fixed="power").standard_errors
    )
    boot = fit.bootstrap(6, 1)
    rb.write_fit(tmp_path / "fit.json", boot)
    saved = rb.read_fit(tmp_path / "fit.json", types=[Bump])
    assert (saved.model, saved.models) == (boot.model, boot.models)
    assert saved.summary["standard_errors"] == boot.standard_errors != fit.standard_errors
    with pytest.raises(ValueError, match=r"types=\[Bump\]"):
        rb.read_fit(tmp_path / "fit.json")


def test_subclasses_and_gstools_fit_as_the_built_in_ones_do(tmp_path):
    class Same(rb.ExponentialVariogram):
        def __init__(self, range, note):
            super().__init__(range, sill=2)
            self.note, self.rate = note, 1 / range

        def profile(self, h):
            return -self.sill * np.expm1(-h * self.rate)

    class Noted(rb.BrownResnick):
        def __init__(self, variogram, note):
            super().__init__(variogram)
            self.note = note

    data = rb.BrownResnick(rb.ExponentialVariogram(4, 2)).sampler(SITES).sample(300, 1)
    wanted = rb.BrownResnick(rb.ExponentialVariogram(1)).fit(SITES, data)
    fit = Noted(Same(30, "inner"), "outer").fit(SITES, data)
    assert fit.params == pytest.approx(wanted.params, 1e-2)
    assert (type(fit.model), fit.model.note, fit.model.variogram.note) == (Noted, "outer", "inner")
    fit = rb.BrownResnick(gstools.Exponential(2, len_scale=30)).fit(SITES, data)
    assert list(fit.params.values()) == pytest.approx(list(wanted.params.values()), 1e-2)
    rb.write_fit(tmp_path / "fit.json", fit)
    assert rb.read_fit(tmp_path / "fit.json", [gstools.Exponential]).model == fit.model


def test_a_fit_with_nothing_to_estimate_says_so(recwarn):
    data = rb.BrownResnick(np.sqrt).sampler(SITES).sample(50, 1)
    rb.BrownResnick(rb.PowerVariogram()).fit(SITES, data, fixed=["range", "smooth"])
    assert not recwarn
    with pytest.warns(rb.FitWarning, match="nothing was estimated"):
        rb.BrownResnick(np.sqrt).fit(SITES, data)


@pytest.mark.parametrize("lonlat", [False, True])
def test_a_variogram_of_two_sites_samples_fits_and_conditions(lonlat):
    truth = Warped(5, 1.5)
    model, gamma = rb.BrownResnick(truth, lonlat=lonlat), truth.between(SITES, SITES)
    data = model.sampler(SITES).sample(20_000, 1)
    oracles.agrees(oracles.margins_and_pairs(data, gamma))
    oracles.disagrees(oracles.margins_and_pairs(data, cdist(SITES, SITES) / 5))
    recovered(rb.BrownResnick(Warped(), lonlat=lonlat).fit(SITES, data[:3000]), range=5, bend=1.5)
    given, plain = (
        each.conditional(sites[2:], sites[:2], [1.0, 0.2]).sample(4000, seed)
        for seed, (each, sites) in enumerate(
            [(model, SITES), (rb.BrownResnick(rb.PowerVariogram(5, 1)), truth.warp(SITES))]
        )
    )
    oracles.agrees(oracles.same_law(given, plain))


def test_an_anisotropy_on_the_sphere_holds_at_its_centre():
    degrees, options = [8, 60] + SITES / [10, 20], {"angle": 0.5, "ratio": 0.4}
    plane = (degrees - [8.5, 60.25]) * [np.cos(np.radians(60.25)), 1] * 111.195
    model = rb.BrownResnick(rb.PowerVariogram(40, 1, **options, centre=(8.5, 60.25)), lonlat=True)
    data = model.sampler(degrees).sample(20_000, 1)
    oracles.agrees(
        oracles.margins_and_pairs(data, rb.PowerVariogram(40, 1, **options).between(plane, plane))
    )
    fit = rb.BrownResnick(rb.PowerVariogram(), lonlat=True).fit(
        degrees, data[:1500], free=list(options)
    )
    recovered(fit, range=40, smooth=1, **options)
    with pytest.raises(ValueError, match=r"centre=\(lon, lat\)"):
        rb.BrownResnick(rb.PowerVariogram(40, 1, **options), lonlat=True)


def logistic_scores(m, alpha):
    return {
        d: oracles.exponential(np.exp(-m[:, :d].max(axis=1)), d**alpha)
        for d in (1, 2, 5, m.shape[1])
    }


@pytest.mark.parametrize(
    ("alpha", "count"),
    [(0.05, 14), (0.6, 14), (0.95, 14), (0.3, 2500)],
)
def test_terms_alone_give_the_law(alpha, count):
    m = Logistic(alpha).sampler(np.arange(count)).sample(20_000 if count < 99 else 8, 1)
    oracles.agrees(logistic_scores(m, alpha))
    if count < 99:
        oracles.disagrees(logistic_scores(m, alpha + 0.05))


def test_a_seed_gives_the_same_values_however_they_are_delivered():
    grid = rb.Grid([0, 1, 2], [0, 1], mask=[[1, 1], [1, 0], [1, 1]])
    sampler, gev = Logistic().sampler(grid), rb.GEV(3, 2, 0.1)
    m = sampler.sample(3000, 1, margins=gev)
    for same in (
        sampler.sample(3000, 1, workers=2, margins=gev),
        np.concatenate(list(sampler.batches(3000, 1, margins=gev, batch_size=700))),
        sampler.to_dask(3000, 1, margins=gev).compute(),
        pickle.loads(pickle.dumps(sampler)).sample(3000, 1, margins=gev),
    ):
        np.testing.assert_array_equal(same, m)


def test_events_and_plots_need_no_exponent():
    model, covered = Boxes(2), np.minimum(np.diff(LINE), 2).sum() / 2 + 1
    events = model.catalogue(LINE, 5).sample(50_000, 1)
    assert abs(len(events) - 10_000 * covered) < 4 * np.sqrt(len(events))
    y = model.pareto(LINE, "sum").sample(20_000, 1)
    oracles.agrees({"sum": oracles.uniform(1 / y.sum(axis=1))})
    np.testing.assert_allclose(model.extremal_coefficient([0.5, 1, 3]), [1.25, 1.5, 2], atol=0.01)
    h, theta = (
        rb.plot.extremal_coefficient(LINE, model.sampler(LINE).sample(99, 1), model)
        .lines[1]
        .get_data()
    )
    np.testing.assert_allclose(theta, 1 + np.minimum(h / 2, 1), atol=0.01)


class OwnBrownResnick(rb.SpectralModel):
    range = rb.Parameter(1.0, low=0)

    def exponent(self, x, y, s, t):
        a = np.sqrt(2 * np.linalg.norm(s - t, axis=1) / self.range)
        return ndtr(a / 2 + np.log(y / x) / a) / x + ndtr(a / 2 + np.log(x / y) / a) / y


@pytest.mark.parametrize("options", [{}, {"threshold": 0.8}])
def test_an_exponent_fits_as_the_compiled_law_does(options):
    built_in = rb.BrownResnick(rb.PowerVariogram(4, 1))
    data = built_in.sampler(SITES).sample(400, 1)
    data[::7, 3] = np.nan
    own, wanted = (
        OwnBrownResnick().fit(SITES, data, **options),
        built_in.fit(SITES, data, fixed="smooth", **options),
    )
    for name in ("params", "standard_errors", "rank_errors"):
        assert getattr(own, name)["range"] == pytest.approx(getattr(wanted, name)["range"], 0.02)
    assert (own.log_likelihood, own.clic) == pytest.approx(
        (wanted.log_likelihood, wanted.clic), 1e-5
    )


class Derived(Logistic):
    def exponent_derivatives(self, x, y, s, t):
        a, b = x ** (-1 / self.alpha), y ** (-1 / self.alpha)
        part = (a + b) ** (self.alpha - 1)
        return -part * a / x, -part * b / y, (1 - 1 / self.alpha) * part / (a + b) * a * b / (x * y)


@pytest.mark.parametrize("kind", [Logistic, Derived])
@pytest.mark.parametrize("options", [{}, {"threshold": 0.9}])
def test_a_family_is_fitted_bootstrapped_and_stored(kind, options, tmp_path):
    fit = kind(0.9).fit(LINE, kind(0.35).sampler(LINE).sample(1500, 1), **options)
    recovered(fit, alpha=0.35)
    low, high = fit.bootstrap(12, 1).interval(0.999)["alpha"]
    assert low < 0.35 < high and fit.check(1).passed and fit.plot()
    rb.write_fit(tmp_path / "fit.json", fit)
    assert (
        json.loads((tmp_path / "fit.json").read_text())["model"]
        == {"process": kind.__name__} | fit.params
    )
    assert rb.read_fit(tmp_path / "fit.json", types=[kind]).model == fit.model


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda y: 2 * y, "must be 1 at the site"),
        (lambda y: 2 * y - 1, "negative"),
        (lambda y: np.where(y < 0.1, np.nan, y), "NaN"),
        (lambda y: y[:, 1:], "shape"),
    ],
)
def test_a_bad_term_is_named(spoil, cause):
    class Spoilt(Logistic):
        def terms(self, sites, through, rng):
            return spoil(super().terms(sites, through, rng))

    with pytest.raises(ValueError, match=cause):
        Spoilt().sampler(LINE).sample(99, 1)


def test_check_model():
    class Untilted(Boxes):
        def terms(self, sites, through, rng):
            return (np.abs(sites[:, 0] - sites[through] - rng.random((len(through), 1))) <= 1) * 1.0

    class OtherExponent(Logistic):
        def exponent(self, x, y, s, t):
            return Logistic(self.alpha + 0.06).exponent(x, y, s, t)

    class WrongSlopes(Derived):
        def exponent_derivatives(self, x, y, s, t):
            return np.abs(super().exponent_derivatives(x, y, s, t))

    for model in (
        Logistic(),
        Derived(0.9),
        Boxes(),
        rb.GaussianMaxima(rb.ExponentialVariogram(2), 9),
    ):
        rb.testing.check_model(model, LINE)
    for kind, cause in (
        (Untilted, "between sites"),
        (OtherExponent, "its exponent"),
        (WrongSlopes, "exponent_derivatives"),
    ):
        with pytest.raises(AssertionError, match=cause):
            rb.testing.check_model(kind(), LINE)


def test_check_scheme():
    class Early(rb.RecordScheme):
        def sample(self, terms):
            return np.max(
                [terms.gaussian() - np.log(terms.arrival(n)) for n in range(1, 20)], axis=0
            )

    rb.testing.check_scheme(rb.RunningMaxBoundary())
    with pytest.raises(AssertionError, match="stopped early"):
        rb.testing.check_scheme(Early(), size=5000)


def test_nothing_that_was_given_is_ignored_in_silence():
    composer = rb.Composer(field=rb.BrownianMotion(), scheme=rb.RunningMaxBoundary())
    for method in (composer.extremal_functions, composer.dieker_mikosch):
        with pytest.warns(UserWarning, match="scheme of its own"):
            method([1, 2])
    data = Logistic().sampler(LINE).sample(50, 1)
    line = rb.plot.extremal_coefficient(LINE, data, lambda h: 2 - np.exp(-h)).lines[1]
    np.testing.assert_allclose(line.get_ydata(), 2 - np.exp(-line.get_xdata()))
    assert "variogram" in rb.plot.extremal_coefficient(LINE, data, np.sqrt).lines[1].get_label()


def test_a_results_pickle_names_only_public_classes():
    sites = dict(zip("xy", SITES.T, strict=True))
    model = rb.BrownResnick(rb.PowerVariogram(4, 1))
    data = model.sampler(sites).sample(40, 1, margins=rb.GEV(30, 8, 0.1))
    boot = model.fit(sites, data, rb.fit_gev(data, sites, kriged="loc")).bootstrap(5, 1)
    named = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            named.update([name] * module.startswith("rbfield"))
            return super().find_class(module, name)

    again = Listing(io.BytesIO(pickle.dumps(boot))).load()
    assert named <= set(rb.__all__) and str(again) == str(boot)
    np.testing.assert_array_equal(again.margins[2].gev.loc, boot.margins[2].gev.loc)
