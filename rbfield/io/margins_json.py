"""Fitted margins as plain names and numbers, and back."""

import base64
import copy
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._base.plain import TAG, as_plain, from_plain
from rbfield.fitting import GEVFit
from rbfield.fitting.margins.covariates import INTERCEPT, PARAMETERS, Trend
from rbfield.fitting.margins.estimates import Estimate
from rbfield.fitting.margins.recipe import Recipe, bare
from rbfield.fitting.margins.surfaces import Field, Map
from rbfield.fitting.margins.yearly import Yearly
from rbfield.records import Titles
from rbfield.sites import Sites
from rbfield.sites.system import System
from rbfield.tables import headings

# Larger arrays are left out: the errors follow from the data again, and without the data a site's
# intervals are the normal ones.
_MOST_ERRORS, _MOST_DATA = 100_000, 2_000_000
_MOST_ARRAY_BYTES = 2**30
_NOWHERE = 1e100  # the place of a fitted site that is not among the model's


def system_from(content: Any) -> System | None:
    if content is None:
        return None
    unit, mapping, anchors = (content[key] for key in ("unit", "mapping", "anchors"))
    anchors = anchors and checks.points("anchors", anchors).reshape(-1, 4)
    return System(bool(content["lonlat"]), unit and str(unit), mapping and dict(mapping), anchors)


def _encoded(value: Any) -> Any:
    """Return an array of numbers as text that keeps every bit, and anything else as JSON has it."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        little = value.astype(value.dtype.newbyteorder("<"))
        data = base64.b64encode(zlib.compress(little.tobytes(), 1)).decode()
        return {TAG: "array", "type": little.dtype.str, "shape": value.shape, "data": data}
    if isinstance(value, float) and not np.isfinite(value):
        return {TAG: "number", "text": str(value)}
    if isinstance(value, np.ndarray | list | tuple):
        return [_encoded(each) for each in value]
    return (
        value if isinstance(value, str | int | float | np.number | np.bool_ | None) else str(value)
    )


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [_decoded(each) for each in value]
    if not isinstance(value, dict):
        return value
    if value.get(TAG) == "number":
        return float(value["text"])
    if value.get(TAG) != "array":
        return {name: _decoded(each) for name, each in value.items()}
    if (kind := np.dtype(value["type"])).kind not in "biuf":
        raise ValueError("an array must hold numbers")
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(value["data"]), _MOST_ARRAY_BYTES)
    except zlib.error as error:
        raise ValueError(f"an array is damaged: {error}") from None
    return np.frombuffer(data, kind).reshape(value["shape"]).astype(kind.newbyteorder("="))


def margins_json(margins: GEVFit, sites: Sites) -> dict[str, Any]:
    """Return the values at the `sites` and the surfaces for people, and the whole `state`."""
    own: dict[str, Any] = dict(zip(PARAMETERS, margins.gev.at(sites, gaps=True), strict=True))
    found, recipe, sample = margins._estimate, copy.copy(margins._recipe), margins._sample
    # Each fitted site takes the place that the model has for it.
    places, rows = np.full((recipe.count, sites.points.shape[1]), _NOWHERE), margins._places(sites)
    places[rows[~np.isnan(rows)].astype(int)] = sites.points[~np.isnan(rows)]
    if recipe.places is None or (places < _NOWHERE).all():
        recipe.places = replace(bare(sites), points=places)
    if sample is not None and sample.values.size > _MOST_DATA:
        sample = None
    is_recomputable = sample is not None and found.own is not None
    if is_recomputable and found.errors and found.errors.form.size > _MOST_ERRORS:
        found = replace(found, errors=None)
    state = as_plain(replace(margins, _recipe=recipe, _estimate=found, _sample=sample), _encoded)
    return own | {
        "trend": found.map and found.map.trend.coefficients,
        "units": margins.units,
        "state": state,
    }


def refits_json(refits: list[GEVFit]) -> list[Any]:
    """Return what the refits do not share with their fit."""
    return [as_plain(replace(each._estimate, own=None), _encoded) for each in refits]


def refits_from(content: list[Any], margins: Any) -> list[GEVFit]:
    return [margins._with(from_plain(_decoded(each))) for each in content]


def margins_from(content: dict[str, Any], sites: Sites) -> GEVFit:
    """Return the margins of a stored fit of any format."""
    stated = _table("values", [content[name] for name in PARAMETERS], 3, len(sites.points))
    if (stated[1] <= 0).any():
        raise ValueError("GEV scale must be positive")
    if "state" not in content:
        return _of_earlier_formats(content, sites)
    margins: GEVFit = from_plain(_decoded(content["state"]))
    checks.instance("the margins' state", margins, GEVFit)
    found = margins._estimate
    gev, trend = (
        margins._among_fitted(sites, found.yearly.in_row(-1), None),
        found.map and found.map.trend.coefficients,
    )
    if trend != content["trend"] or not np.allclose(
        gev.at(sites, gaps=True), stated, equal_nan=True
    ):
        raise ValueError("the margins' values disagree with their state, as if one had been edited")
    return replace(margins, remarks=tuple(margins.remarks))


def _table(name: str, content: Any, *shape: int) -> Floats:
    if (values := np.array(content, float)).shape != shape:
        raise ValueError(f"the margins' {name} must have the shape {shape}")
    return values


def _of_earlier_formats(own: dict[str, Any], sites: Sites) -> GEVFit:
    """Return margins of format 1 or 2, which hold no errors."""
    points, system = sites.points, sites.system
    local, yearly = _table("values", [own[name] for name in PARAMETERS], 3, len(points)), Yearly()
    local[1] = np.log(local[1])
    if content := own.get("yearly"):
        terms = tuple((range(3).index(kind), str(name)) for kind, name in content["terms"])
        values = {name: checks.floats(name, content["values"][name]) for _, name in terms}
        years, centre = content["years"], content["centre"]
        years = years and _table("years", years, len(values[terms[0][1]])).astype(int)
        yearly = Yearly(terms, values, years, centre and _table("centre", centre, len(terms)))
        local = _table("coefficients", content["coefficients"], 3 + len(terms), len(points))
    if (content := own["trend"]) is None:
        return margins_of(local, yearly, None, sites)
    named = {
        p: {n: checks.real(n, content[p][n]) for n in (INTERCEPT, *content[p])} for p in PARAMETERS
    }
    ranges = {
        name: tuple(_table("ranges", ends, 2)) for name, ends in (own.get("ranges") or {}).items()
    }
    for name in Trend(named).names:
        # Format 1 has no ranges, but its stations say how longitudes were counted.
        if headings.role(name) == "lon" and system and system.lonlat:
            ranges.setdefault(name, (points[:, 0].min(), points[:, 0].max()))
    slopes = tuple(_table("slopes", own.get("slopes", []), len(yearly.terms)))
    trend = Trend(named, system_from(own.get("system")) or system, ranges, slopes)
    if (content := own.get("kriged")) is None:
        return margins_of(local, yearly, Map(trend), sites)
    stations = checks.points("points", content["points"]).reshape(-1, 2)
    fields = _table("fields", content["fields"], len(local), 3)
    weights = _table("weights", content["weights"], len(local), len(stations))
    return margins_of(local, yearly, map_with_jumps(trend, stations, fields, weights), sites)


def map_with_jumps(trend: Trend, points: Floats, fields: Any, weights: Floats) -> Map:
    """Return a kriged map of 0.3.0, whose three parameters each had a field with a jump."""
    own = (
        Field(kind, sill, reach, nugget, True)
        for kind, (sill, reach, nugget) in enumerate(fields[:3])
    )
    return Map(trend, tuple(own), points, weights[:3])


def bare_recipe(
    found: Map | None, yearly: Yearly, count: int, titles: Titles, places: Sites | None
) -> Recipe:
    """Return the recipe of margins that were stored without one."""
    recipe = object.__new__(Recipe)
    names = (
        [[], [], []]
        if found is None
        else [list(own)[1:] for own in found.trend.coefficients.values()]
    )
    vars(recipe).update(
        names=names, kriged=[], alone=found is None, yearly=yearly, count=count, titles=titles
    )
    vars(recipe).update(units=None, system=found and found.trend.system, columns={}, places=places)
    return recipe


def margins_of(local: Floats, yearly: Yearly, found: Map | None, sites: Sites) -> GEVFit:
    """Return margins that know only their values, at these sites."""
    recipe = bare_recipe(found, yearly, local.shape[1], Titles(None), sites)
    return GEVFit(
        (), recipe, Estimate(local, yearly, np.nan, True, map=found), np.isfinite(local[0])
    )
