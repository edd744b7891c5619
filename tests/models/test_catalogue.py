"""Catalogues, against the max-stable law of their yearly maxima."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rbfield as rb
from tests import model_oracles, oracles

SITES, YEARS = np.array([0, 0.3, 1, 4]), 30_000
BOUNDED = rb.ExponentialVariogram(3)
MODELS = [rb.BrownResnick(rb.PowerVariogram(2, 1)), rb.Schlather(BOUNDED), rb.ExtremalT(BOUNDED, 3)]


def scores(model, events, least):
    """Above `least`, the catalogue holds every term that could be a year's maximum."""
    maxima, found = np.zeros((YEARS, len(SITES))), {}
    np.maximum.at(maxima, events.year, events.values)
    for i, j in zip(*np.triu_indices(len(SITES), 1), strict=True):
        gamma = model.variogram(SITES[j] - SITES[i])
        for x, y in least * np.array([[1, 1], [1, 3], [5, 2]]):
            chance = np.exp(-model_oracles.pair_measure(np.log(x), np.log(y), gamma, model.dof))
            below = np.mean((maxima[:, i] <= x) & (maxima[:, j] <= y))
            found[i, j, x, y] = (below - chance) / np.sqrt(chance * (1 - chance) / YEARS)
    counts = np.bincount(events.year, minlength=YEARS)
    return found | {"Poisson": (counts.var() / counts.mean() - 1) * np.sqrt(YEARS / 2)}


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize(("risk", "least"), [("max", 2), ("mean", 8), ("sum", 2)])
def test_the_yearly_maxima_are_max_stable(model, risk, least):
    period = 0.5 if risk == "sum" else 2
    oracles.agrees(scores(model, model.catalogue(SITES, period, risk).sample(YEARS, 1), least))


def test_a_rate_that_is_a_tenth_too_low_is_seen():
    catalogue = MODELS[0].catalogue(SITES, 2)
    catalogue._selection.rate *= 0.9
    oracles.disagrees(scores(MODELS[0], catalogue.sample(YEARS, 1), 2))


@given(st.floats(0.2, 1e6), st.integers(1, 300), st.sampled_from(["max", "mean", "min", 2]))
def test_every_event_passes_its_level_in_a_year_of_the_catalogue(period, years, risk):
    events = MODELS[0].catalogue(SITES, period, risk).sample(years, 1)
    risks = events.values[:, 2] if risk == 2 else getattr(np, risk)(events.values, axis=1)
    assert (risks > period * (1 - 1e-12)).all() and np.isin(events.year, range(years)).all()
    assert (np.diff(events.year) >= 0).all() and (events.frequency == 1 / years).all()


def test_a_cell_of_a_large_grid_passes_once_a_period():
    grid = rb.Grid(np.arange(40) / 4, np.arange(40) / 4)
    events = MODELS[0].catalogue(grid, 10).sample(3000, 1, margins=rb.GEV(30, 8, 0.1))
    counts = (events.values[:, ::39, ::13] > stats.genextreme.ppf(np.exp(-0.1), -0.1, 30, 8)).sum(0)
    oracles.agrees({at: (count - 300) / 300**0.5 for at, count in np.ndenumerate(counts)})


def test_one_seed_gives_one_catalogue_however_it_is_drawn():
    catalogue = MODELS[0].catalogue(SITES, 20)
    whole = catalogue.sample(200_000, 1)
    other = pickle.loads(pickle.dumps(catalogue)).sample(200_000, 1, workers=2)
    blocks = [block.values for block in catalogue.batches(200_000, 1)]
    assert len(blocks) > 1 and np.array_equal(other.year, whole.year)
    assert np.array_equal(np.concatenate(blocks), whole.values)
    pytest.importorskip("dask")
    assert np.array_equal(catalogue.to_dask(200_000, 1).values.compute(), whole.values)


@pytest.mark.parametrize(("shape", "lowest"), [(0.2, -10), (0, -np.inf), (-0.2, -np.inf)])
def test_a_zero_is_the_lower_end_of_the_margins(shape, lowest):
    catalogue = MODELS[1].catalogue(SITES, 2)
    zero = catalogue.sample(200, 1).values == 0
    values = catalogue.sample(200, 1, margins=rb.GEV(30, 8, shape)).values
    assert zero.any() and (values[zero] == lowest).all() and np.isfinite(values[~zero]).all()
