"""Catalogues in real units, and their losses. Each site passes a value at that value's own rate."""

import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.spatial.distance import cdist
from scipy.special import ndtr

import rbfield as rb
from rbfield.catalogues import selections
from rbfield.cli import main
from rbfield.io.damage_file import read_damage
from tests import oracles
from tests.own_models import Logistic

RNG = np.random.default_rng(3)
SITES, EXPOSURE = RNG.random((20, 2)) * 100, RNG.lognormal(0, 1, 20) * (np.arange(20) % 7 > 0)
LOC = 25 + SITES[:, 0] / 10
GEV, CURVE = rb.GEV(LOC, 9, 0.1), ([30, 60, 130], [0, 0.1, 1])
LOSS, FADING = rb.Loss(EXPOSURE, CURVE), rb.GaussianMaxima(rb.ExponentialVariogram(150), 25)
MODELS = [
    rb.BrownResnick(rb.PowerVariogram(40, 1)),
    rb.ExtremalT(rb.ExponentialVariogram(90), 2),
    FADING,
    Logistic(0.6),
]


def rate_of(values, loc=LOC):
    return (1 + 0.1 * (values - loc) / 9) ** -10


def poisson_scores(counts, means):
    return dict(enumerate(np.ravel((counts - means) / np.sqrt(means))))


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("above", [50.0, 35 + 2 * np.arange(20)], ids=["one level", "by site"])
def test_a_catalogue_above_a_level_is_complete_there(model, above):
    catalogue = model.catalogue(SITES, margins=GEV, above=above)
    values = catalogue.sample(20_000, 1).values
    assert (values > above).any(axis=1).all() and "some site passes" in repr(catalogue)
    levels = above + np.array([[0.0], [10]]) + np.zeros(20)
    oracles.agrees(poisson_scores((values[:, None] > levels).sum(axis=0), 20_000 * rate_of(levels)))


def every_fields_loss(years, loss):
    rng = np.random.default_rng(5)
    root = np.linalg.cholesky(np.exp(-cdist(SITES, SITES) / 150))
    rates = 25 * ndtr(-rng.standard_normal((rng.poisson(25 * years), 20)) @ root.T)
    return loss(LOC + 90 * (rates**-0.1 - 1))


def against_every_field(loss, plain, above):
    found = FADING.catalogue(SITES, margins=GEV, loss=loss, above=above).losses(20_000, 1).loss
    wanted = every_fields_loss(20_000, plain)
    wanted = wanted[wanted > above]
    scores = {"count": (len(found) - len(wanted)) / np.sqrt(len(found) + len(wanted))}
    return scores | {"law": oracles.from_p(stats.ks_2samp(found, wanted).pvalue)}


def by_the_curve(values):
    return np.interp(values, *CURVE) @ EXPOSURE


DEDUCTIBLES = 30 + np.arange(20.0)
CASES = {
    "any cost": (LOSS, by_the_curve, 0),
    "small": (LOSS, by_the_curve, 0.01),
    "yearly": (LOSS, by_the_curve, 0.5),
    "rare": (LOSS, by_the_curve, 5),
    "mean": (rb.Loss(1 / 20), lambda v: v.mean(axis=1), 30),
    "a step": (rb.Loss(EXPOSURE, lambda v: v > 45), lambda v: (v > 45) @ EXPOSURE, 8),
    "by site": (
        rb.Loss(EXPOSURE, ([DEDUCTIBLES, DEDUCTIBLES + 20], [0, 1])),
        lambda v: ((v - DEDUCTIBLES) / 20).clip(0, 1) @ EXPOSURE,
        3,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_losses_are_those_of_drawing_every_field(name):
    loss, plain, above = CASES[name]
    rounded = lambda v: plain(v).round(9)  # noqa: E731
    scores = against_every_field(loss, rounded, above)
    oracles.agrees({"count": scores["count"]} if name == "a step" else scores)


def test_that_fails_without_the_thinning(monkeypatch):
    monkeypatch.setattr(
        selections.AboveLoss, "_chances", lambda self, losses, sites, bounds: np.ones(len(sites))
    )
    oracles.disagrees(against_every_field(*CASES["mean"]))


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_both_ways_agree_with_each_other_and_with_the_mean(model):
    every, rare = (
        model.catalogue(SITES, margins=GEV, loss=LOSS, above=above).losses(20_000, seed)
        for seed, above in enumerate([0, 2])
    )
    by_site = [
        integrate.quad(
            lambda v, i=i: rate_of(v, LOC[i]) * (0.1 / 30 if v < 60 else 0.9 / 70),
            30,
            130,
            points=[60],
        )[0]
        for i in range(20)
    ]
    assert every.mean == rare.mean == pytest.approx(EXPOSURE @ by_site, 1e-5)
    wanted = every.loss[every.loss > 2]
    oracles.agrees(
        {
            "mean": (every.loss.sum() - 20_000 * every.mean) / np.sqrt(every.loss @ every.loss),
            "count": (len(rare) - len(wanted)) / np.sqrt(len(rare) + len(wanted)),
            "law": oracles.from_p(stats.ks_2samp(rare.loss, wanted).pvalue),
        }
    )


def test_a_seed_gives_the_same_events_however_they_are_delivered():
    catalogue = MODELS[0].catalogue(SITES, margins=GEV, loss=LOSS)
    events, table = catalogue.sample(30_000, 1), catalogue.losses(30_000, 1)
    assert 0.6 < len(table) / 30_000 < 1.6 and f"{catalogue.above:g}" in repr(catalogue)
    np.testing.assert_allclose(LOSS(events.values), events.loss)
    again = pickle.loads(pickle.dumps(catalogue))
    lazy = catalogue.to_dask(30_000, 1).loss.compute()
    for same in (
        events.loss,
        lazy,
        again.losses(30_000, 1, workers=2).loss,
        catalogue.losses(30_000, 1, client="threads").loss,
    ):
        np.testing.assert_array_equal(same, table.loss)
    for number in (0, table.loss.argmax(), -1):
        np.testing.assert_array_equal(
            pickle.loads(pickle.dumps(table)).event(number), events.values[number]
        )


def test_the_curves_of_one_site_are_its_own():
    table = (
        MODELS[0]
        .catalogue([0], margins=rb.GEV(30, 9), loss=rb.Loss(1, ([30, 1030], [0, 1000])), above=0)
        .losses(40_000, 1)
    )
    periods = np.array([5, 20, 200])
    wanted = -9 * np.log(-np.log1p(-1 / periods))
    levels, errors = table.occurrence(periods, return_error=True)
    assert (np.abs(levels - wanted) < 4 * errors).all() and errors == pytest.approx(
        9 * np.sqrt(periods / 40_000), 0.4
    )
    assert table.return_period(wanted) == pytest.approx(
        periods, 0.25
    ) and table.mean == pytest.approx(9)
    totals, errors = table.aggregate(
        periods, return_error=True
    )  # of a Poisson number of exponentials
    chances = [
        stats.poisson.pmf(range(1, 30), 1) @ stats.gamma.sf(total / 9, range(1, 30))
        for total in totals
    ]
    assert chances == pytest.approx(1 / periods, 0.25) and table.occurrence(1.2) == 0
    assert (
        table.to_frame("year").total.sum() == pytest.approx(table.to_frame().loss.sum())
        and table.plot()
    )


def test_what_a_table_cannot_show_is_no_number():
    table = FADING.catalogue(SITES, margins=GEV, loss=LOSS, above=5).losses(1000, 1)
    for call, cause in (
        (lambda: table.occurrence(2), "below 5"),
        (lambda: table.occurrence(5000), "beyond"),
        (lambda: table.return_period(1), "below 5"),
        (lambda: table.return_period(1e9), "beyond"),
    ):
        with pytest.warns(rb.FitWarning, match=cause):
            assert np.isnan(call())
    with pytest.warns(rb.FitWarning, match="is added to each year's total"):
        assert table.aggregate(400) > table.occurrence(400)
    empty = FADING.catalogue(SITES, margins=GEV, loss=LOSS, above=EXPOSURE.sum() + 1).losses(50, 1)
    assert len(empty) == 0 and "0 events" in str(empty)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rb.Loss([1, -1]), "not negative"),
        (lambda: rb.Loss([1, np.nan]), "missing"),
        (lambda: rb.Loss(1, ([30, 60], [0.5, 0.2])), "never fall"),
        (lambda: rb.Loss(1, ([60, 30], [0, 1])), "must rise"),
        (
            lambda: MODELS[0].catalogue(SITES, margins=GEV, loss=rb.Loss(1, np.cos), above=1),
            "never fall",
        ),
        (
            lambda: MODELS[0].catalogue(
                SITES, margins=GEV, loss=rb.Loss(1, ([0, 9], [0.1, 1])), above=1
            ),
            "infinitely many",
        ),
        (lambda: MODELS[0].catalogue(SITES, loss=rb.Loss(1), above=0), "infinitely many"),
        (lambda: MODELS[0].catalogue(SITES, margins=GEV, above=-100), "infinitely many"),
        (lambda: MODELS[0].catalogue(SITES, margins=rb.GEV(0, 1, -0.5), above=3), "upper end"),
        (lambda: MODELS[0].catalogue(SITES, 10, above=3), "not by both"),
        (
            lambda: MODELS[0].catalogue(SITES, margins=GEV, above=50).sample(9, margins="gumbel"),
            "take no others",
        ),
        (lambda: MODELS[0].catalogue(SITES).losses(9), "loss="),
    ],
)
def test_refusals(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_exposure_goes_by_label_or_brings_its_places():
    places = pd.DataFrame(
        {
            "name": [f"s{i}" for i in range(20)],
            "x": SITES[:, 0],
            "y": SITES[:, 1],
            "value": EXPOSURE,
        }
    )
    shuffled = places.set_index("name").value.sample(frac=1, random_state=1)
    wanted = FADING.catalogue(SITES, margins=GEV, loss=LOSS, above=1).losses(200, 1).loss
    for sites, loss in ((places, rb.Loss(shuffled, CURVE)), (None, rb.Loss(places, CURVE))):
        np.testing.assert_allclose(
            FADING.catalogue(sites, margins=GEV, loss=loss, above=1).losses(200, 1).loss, wanted
        )


@given(st.floats(1, 4), st.floats(1, 4), st.floats(0.1, 4), st.floats(0.1, 4))
def test_cells_count_by_their_true_area_inside(west, south, width, height):
    lon, lat = np.arange(10.0), 60 + np.arange(10.0)[::-1]
    grid, box = (
        xr.DataArray(np.zeros((10, 10)), {"lat": lat, "lon": lon}),
        shapely.box(west, 60 + south, west + width, 60 + south + height),
    )
    widths = np.diff(np.clip([lon - 0.5, lon + 0.5], west, west + width), axis=0)
    heights = np.diff(
        np.sin(np.radians(np.clip([lat - 0.5, lat + 0.5], 60 + south, 60 + south + height))), axis=0
    )
    for polygon in (box, {"type": "Feature", "geometry": box.__geo_interface__}):
        np.testing.assert_allclose(
            rb.Loss.area_mean(grid, polygon).exposure,
            heights.T * widths / (heights.sum() * widths.sum()),
            1e-4,
            1e-12,
        )


def test_a_family_with_no_pareto_process_has_catalogues_by_period():
    values = FADING.catalogue(SITES, 10).sample(30_000, 1).values
    oracles.agrees(poisson_scores((values > 10).sum(axis=0), 3000))
    catalogue = pickle.loads(pickle.dumps(FADING.catalogue(SITES, 3, "mean")))
    found, wanted = (
        catalogue.sample(20_000, 1).values.mean(axis=1),
        every_fields_loss(20_000, lambda v: (1 / rate_of(v)).mean(axis=1)),
    )
    assert (
        found.min() > 3
        and abs(len(found) - (wanted > 3).sum()) < 4 * np.sqrt(2 * len(found))
        and "no site" in catalogue.complete
    )


def test_the_command_goes_from_days_to_a_curve_with_its_interval(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(words):
        assert main([*words.split(), "--seed", "1"]) == 0
        return capsys.readouterr()

    assert main(["example", "."]) == 0
    run(
        "fit --sites stations.csv --data daily.csv --threshold 0.99 --max-pairs 200 --loc x "
        "--bootstrap 6 --out fit.json"
    )
    said = run(
        "losses --fit fit.json --exposure portfolio.csv --damage damage.csv --years 500 "
        "--refit-years 200 --out l.csv --plot"
    )
    assert "95% of refits" in said.out and (tmp_path / "l.png").exists()
    saved, (places, damage) = rb.read_fit("fit.json"), rb.datasets.portfolio()
    catalogue = saved.model.catalogue(margins=saved.predict(places), loss=rb.Loss(places, damage))
    table = catalogue.losses(500, 1, refits=saved, refit_years=200)
    np.testing.assert_allclose(pd.read_csv("l.csv").loss, table.loss)
    with pytest.warns(rb.FitWarning, match="too few"):
        low, high = table.interval("mean")
    assert low < table.mean < high and len({refit.mean for refit in table.refits}) == 6
    (tmp_path / "area.json").write_text(shapely.to_geojson(shapely.Point(60, 45).buffer(25)))
    said = run(
        "losses --fit fit.json --area area.json --grid 30:90:13,15:75:13 --years 300 --refit-years "
        "0 --periods 10"
    )
    assert 0.3 < float(said.out.split()[-1]) < 1
    for above, words in ((60, "passes 60"), (900, "no event came")):
        assert (
            words
            in run(
                f"catalogue --fit fit.json --grid 0:120:5,0:90:4 --years 50 --above {above} --out "
                "c.nc"
            ).err
        )
        found = xr.load_dataset("c.nc")
        assert (
            found.attrs["above"] == above
            and (found.intensity.max(["x", "y"]) > above).all()
            and not (found.intensity < 0).any()
        )


@pytest.mark.parametrize(
    "text",
    [
        "rain,share\n30,0\n130,0.5\n",
        "Curve\n\nmm;Schaden (%)\n30;0\n130,0;50\n;\n",
        "30\t0%\n130\t50%\n",
        "damage,rain\n0.5,130\n0,30\n",
    ],
)
def test_a_damage_file_as_spreadsheets_save_it(text, tmp_path):
    (tmp_path / "damage.csv").write_text(text)
    assert np.array(read_damage(tmp_path / "damage.csv", None, None)).tolist() == [
        [30, 130],
        [0, 0.5],
    ]


def test_a_height_is_not_taken_for_an_exposure():
    with pytest.raises(ValueError, match="value_column"):
        rb.Loss({"x": [0, 1], "y": [0, 1], "elev": [300, 400]})
