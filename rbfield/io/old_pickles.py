"""Results that 0.2.0 and 0.3.0 pickled attribute by attribute, as today's state.

Their internal classes are gone. `_moved` opens each as a `Relic`, which only holds its attributes.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from rbfield.fitting.dependence.space import SearchSpace
from rbfield.fitting.dependence.study import Options, Study
from rbfield.fitting.margins.covariates import Trend
from rbfield.fitting.margins.estimates import Estimate
from rbfield.fitting.margins.gev_likelihood import growth
from rbfield.fitting.margins.peak_record import PeakRecord
from rbfield.fitting.margins.recipe import bare
from rbfield.fitting.margins.surfaces import Errors, Map
from rbfield.fitting.margins.yearly import Yearly
from rbfield.io.margins_json import bare_recipe, map_with_jumps, margins_of
from rbfield.pairs import Pairs
from rbfield.records import Titles
from rbfield.sites import Sites
from rbfield.variograms.sphere import distances

_MOST_PAIRED = 2000  # sites, for the check of a fit that kept no pairs


def _map(old: Any) -> Map | None:
    if old is None or isinstance(old, Trend):
        return None if old is None else Map(old)
    return map_with_jumps(old.trend, old.points, old.fields, old.weights)


def _kriging_errors(found: Map, old: tuple[Any, ...]) -> tuple[Errors, list[Any]]:
    """Return the errors of a kriged map, and each station's reading, prediction and covariance."""
    projections, regressions, influences, readings, _ = old
    assert found.points is not None
    h, size = distances(found.points, found.points, found.lonlat), len(readings)
    priors = [field(h) for field in found.fields] + [0 * h] * (size - 3)
    maps = [*enumerate(regressions), *enumerate(projections[:3])]
    noise = np.vstack([own @ influences[..., kind] for kind, own in maps])
    every = np.vstack([np.kron(np.eye(size)[kind], own) for kind, own in maps])
    crossed = np.zeros((len(every),) * 2)
    crossed[:, -3 * len(h) :] = every[:, : 3 * len(h)]
    form = noise @ noise.T + every @ block_diag(*priors) @ every.T - crossed - crossed.T
    shares = [projection / projection.diagonal()[:, None] for projection in projections]
    moves = np.stack([own @ influences[..., k] for k, own in enumerate(shares)], axis=1)
    variances = np.array(
        [((own @ prior) * own).sum(axis=1) for own, prior in zip(shares, priors, strict=True)]
    )
    covariance = moves @ moves.swapaxes(1, 2) + variances.T[:, None] * np.eye(size)
    others = readings - [own @ each for own, each in zip(shares, readings, strict=True)]
    return Errors(form, np.array([prior[0, 0] for prior in priors])), [
        readings.T,
        others.T,
        covariance,
    ]


def _local(old: dict[str, Any]) -> Any:
    gev, local = old["gev"], old.get("_local")
    return np.array([gev.loc, np.log(gev.scale), gev.shape]) if local is None else local


def _margins(old: dict[str, Any]) -> dict[str, Any]:
    found, yearly, titles = _map(old["_trend"]), old.get("_yearly", Yearly()), old["_titles"]
    if not isinstance(titles, Titles):  # 0.2.0 had a list of words
        titles = Titles(old["gev"].loc.index.tolist() if hasattr(old["gev"].loc, "iloc") else None)
    inside = slice(None) if titles.grid is None or titles.grid.mask is None else titles.grid.mask
    local = _local(old)
    local = local.reshape(len(local), -1)[:, inside]
    size, count = local.shape
    recipe = bare_recipe(found, yearly, count, titles, titles.grid and bare(titles.grid.shown))
    if (own := old.get("_recipe")) is not None:
        vars(recipe).update(
            kriged=own.kriged,
            columns=own.columns,
            system=own.system,
            yearly=replace(yearly, centre=None),
        )
    at_sites = np.array(np.reshape(old["_at_sites"], (-1, size, size))[inside])
    errors = left_out = record = None
    if found is not None and found.fields:
        errors, by_station = _kriging_errors(found, old["_covariance"])
        left_out = [np.full((count, *each.shape[1:]), np.nan) for each in by_station]
        for whole, each in zip(left_out, by_station, strict=True):
            whole[old["_covariance"][4]] = each
        left_out[:2] = left_out[0].T, left_out[1].T
    elif found is not None:
        errors = Errors(old["_covariance"], np.zeros(size))
    if old.get("peaks") is not None:
        threshold, peaks = (
            np.ravel(old[name]).astype(float)[inside] for name in ("threshold", "peaks")
        )
        record = PeakRecord(threshold, peaks, None, None)
    return {
        "remarks": old["remarks"],
        "_recipe": recipe,
        "_estimate": Estimate(
            local, yearly, old["log_likelihood"], old["converged"], at_sites, found, errors
        ),
        "_kept": old.get("_kept", np.isfinite(local[0])),
        "_sample": old.get("_sample"),
        "_record": record,
        "_left_out": left_out,
    }


def _space(old: Any, model: Any) -> SearchSpace:
    return SearchSpace(
        model, list(dict.fromkeys(c.name for c in old.free)), old.shown, old.distance
    )


def _fit(old: dict[str, Any]) -> dict[str, Any]:
    old = {"threshold": None, "_study": None} | old
    sites, values, own, model = old["_sites"], old["_gumbel"], old["_study"], old["model"]
    public = {name: value for name, value in old.items() if not name.startswith("_")}
    if own is None:
        pairs = Pairs.among(sites.points[:_MOST_PAIRED], sites.lonlat, model.chord)
        return public | {
            "_study": Study(sites, values, None, None, 1.0, pairs, Options("gumbel")),
            "_space": None,
        }
    pairs = Pairs(sites.points, own.pairs.first, own.pairs.second, sites.lonlat, model.chord)
    margins = "ranks" if isinstance(own.margins, str) and own.margins == "ranks" else "gumbel"
    if hasattr(own.margins, "gev"):  # only the Gumbel values were kept
        margins, (loc, scale, shape) = (
            own.margins,
            own.margins._at_stations(sites, own.years, len(values)),
        )
        values = loc + scale * growth(shape, values)
    options = Options(
        margins,
        max_pairs=len(pairs.first) if old["_sampled"] else None,
        threshold=own.threshold,
        method=own.threshold and own.method,
        budget=own.budget,
    )
    study = Study(
        sites, values, own.years, own.blocks, None if own.threshold else 1.0, pairs, options
    )
    return public | {"_study": study, "_space": _space(own.parameters, model)}


def _bootstrap(old: dict[str, Any]) -> dict[str, Any]:
    kept = {name: value for name, value in old.items() if name != "_parameters"}
    return kept | {
        "margins": None,
        "_fit": None,
        "_space": _space(old["_parameters"], old["model"]),
    }


def _saved(old: dict[str, Any]) -> dict[str, Any]:
    system, margins = old.get("_system"), None
    if old["gev"] is not None:
        sites = Sites(old["points"]) if system is None else Sites(old["points"]).taken_as(system)
        margins = margins_of(_local(old), old.get("_yearly", Yearly()), _map(old["_trend"]), sites)
    kept = {name: old[name] for name in ("model", "points", "unit", "summary")}
    return kept | {"margins": margins, "_system": system}


# By the name of a result's class.
STATE_OF: dict[str, Callable[[dict[str, Any]], dict[str, Any]]] = {
    "GEVFit": _margins,
    "ModelFit": _fit,
    "Bootstrap": _bootstrap,
    "SavedFit": _saved,
    "Events": dict,
}
