"""A fitted model and its margins as JSON. docs/fitting.md gives the format."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.version import VERSION
from rbfield.fitting import GEVFit, ModelFit
from rbfield.fitting.covariates import PARAMETERS
from rbfield.fitting.yearly import Yearly, gev_of
from rbfield.io.atomic import replacing
from rbfield.io.margins_json import as_plain, from_plain, system_from
from rbfield.margins import GEV
from rbfield.models import PROCESSES, MaxStableModel
from rbfield.sites import as_sites
from rbfield.sites.axes import one_time
from rbfield.sites.system import System
from rbfield.variograms import BUILT_IN, SumVariogram
from rbfield.variograms.sphere import one_name_a_place

FIT_FORMAT = 2
_KIND, _MOST_BYTES = "rbfield fit", 2**27
_MOST_VALUES = 5_000_000
_SUMMARY = (
    "params",
    "standard_errors",
    "rank_errors",
    "log_likelihood",
    "clic",
    "converged",
    "remarks",
    "pairs",
    "years",
    "threshold",
)


@dataclass(frozen=True, eq=False)
class SavedFit:
    """What `read_fit` returns.

    Attributes
    ----------
    model : MaxStableModel
        The fitted model.
    gev : GEV or None
        The margins at the fitted stations, in their order.
    points : ndarray
        Those stations.
    unit : str or None
        That of planar coordinates, if it was known.
    summary : dict
        The estimates, standard errors and criteria, under the names that `ModelFit` has.

    Examples
    --------
    >>> sites, model = np.arange(9), rb.Schlather(rb.ExponentialVariogram(3))
    >>> rb.write_fit(folder / "fit.json", model.fit(sites, model.sampler(sites).sample(50, rng=1)))
    >>> rb.read_fit(folder / "fit.json").summary["pairs"]
    36
    """

    model: MaxStableModel
    gev: GEV | None
    points: Floats
    unit: str | None
    summary: dict[str, Any]
    _trend: Any
    _system: System | None = None
    _yearly: Yearly = Yearly()
    _local: Floats | None = None
    units: str | None = None

    def predict(self, sites: Any, *, yearly: Any = None, year: int | None = None) -> GEV:
        """The margins at `sites`: from their covariates, or else by their place among the stations.

        Parameters
        ----------
        sites : table, SiteFile, Dataset or Grid
            With any covariates that were fitted.
        yearly, year : optional
            As for `GEVFit.predict`.

        Returns
        -------
        GEV
            One value a site.
        """
        from scipy.spatial import cKDTree

        weights = self._yearly.weights(yearly, year)
        if self._trend is not None:
            local = self._trend.local(sites)
            return gev_of(local.values, weights, local.template)
        if self.gev is None:
            raise ValueError("this fit has no margins")
        checked = as_sites(one_time(sites), Budget()).shown.into(
            self._system, "the sites", "the fit"
        )
        own, wanted = self.points, checked.points
        if checked.lonlat:
            own, wanted = one_name_a_place(own), one_name_a_place(wanted)
        gaps, rows = cKDTree(own).query(wanted)
        if (strangers := np.flatnonzero(gaps > 1e-9 * np.abs(self.points).max())).size:
            raise ValueError(
                "the margins were fitted station by station, and there are none at "
                f"{notes.some(checked.titles(strangers), '{}')}. Fit them with covariates (--loc), "
                "or take standard margins (--margins)"
            )
        if self._local is not None and self._yearly.terms:
            return gev_of(self._local[:, rows], weights)
        return GEV(*(np.asarray(getattr(self.gev, name))[rows] for name in PARAMETERS))


def _plain(value: Any) -> Any:
    """What JSON can hold: a number that is not finite is null."""
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _name_in(table: dict[str, Any], thing: Any) -> str:
    for name, kind in table.items():
        if type(thing) is kind:
            return name
    raise TypeError(f"only the built-in classes can be written as JSON, not {type(thing).__name__}")


def write_fit(path: str | os.PathLike[str], fit: ModelFit, margins: GEVFit | None = None) -> None:
    """Write a fitted model, and any margins, as JSON. The file appears whole or not at all.

    Parameters
    ----------
    path : path-like
        Where to write.
    fit : ModelFit
        Of a built-in variogram.
    margins : GEVFit, optional
        Of the same stations.

    Examples
    --------
    >>> sites, model = np.arange(9), rb.BrownResnick(rb.PowerVariogram(3, 1))
    >>> data = model.sampler(sites).sample(50, rng=1, margins=rb.GEV(30, 8, 0.1))
    >>> rb.write_fit(folder / "fit.json", model.fit(sites, data), rb.fit_gev(data))
    >>> rb.read_fit(folder / "fit.json").gev.loc.shape
    (9,)
    """
    checks.instance("fit", fit, ModelFit)
    model, sites, own = fit.model, fit._sites, None
    terms = [
        {"type": _name_in(BUILT_IN, term), **term._arguments()} for term in model.variogram.terms
    ]
    if margins is not None:
        checks.instance("margins", margins, GEVFit)
        own = as_plain(margins, sites)
    content = {
        "kind": _KIND,
        "format": FIT_FORMAT,
        "release": VERSION,
        "model": {"process": _name_in(PROCESSES, model), "variogram": terms, **model._options()},
        "summary": {name: getattr(fit, name) for name in _SUMMARY},
        "sites": {
            "unit": sites.unit,
            "points": sites.points,
            "system": sites.system and vars(sites.system),
        },
        "margins": own,
    }
    text = json.dumps(
        _plain(content), indent=1 if len(sites.points) < 2000 else None, allow_nan=False
    )
    if len(text) >= _MOST_BYTES or sum(map(text.count, ",[{")) >= _MOST_VALUES:
        raise ValueError(f"a fit at {len(sites.points):,} sites is too large for JSON: pickle it")
    with replacing(path) as partial:
        partial.write_text(text + "\n", "utf-8")


def read_fit(path: str | os.PathLike[str]) -> SavedFit:
    """Read what `write_fit` or ``rbfield fit`` wrote. Nothing in the file is run.

    Parameters
    ----------
    path : path-like
        The JSON file.

    Returns
    -------
    SavedFit
        The model, and any margins.

    Examples
    --------
    >>> sites, model = np.arange(9), rb.Schlather(rb.ExponentialVariogram(3))
    >>> fit = model.fit(sites, model.sampler(sites).sample(50, rng=1))
    >>> rb.write_fit(folder / "fit.json", fit)
    >>> rb.read_fit(folder / "fit.json").model == fit.model
    True
    """
    with Path(path).open("rb") as file:
        text = file.read(_MOST_BYTES)
    try:
        # Parsing takes thirty times a file's size, so junk is turned away before that.
        values = sum(map(text.count, (b",", b"[", b"{")))
        content = json.loads(text) if _KIND.encode() in text and values < _MOST_VALUES else None
        if not isinstance(content, dict) or content.get("kind") != _KIND:
            raise ValueError("this is not a fit that rbfield wrote")
        if checks.integer("format", content["format"], 1) > FIT_FORMAT:
            raise ValueError(
                f"it has format {content['format']}, and rbfield {VERSION} reads formats up to "
                f"{FIT_FORMAT}: upgrade rbfield"
            )
        return _saved(content)
    except KeyError as error:
        raise ValueError(f"{os.fspath(path)}: {error} is missing or unknown") from None
    except (ValueError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _saved(content: dict[str, Any]) -> SavedFit:
    options, points = dict(content["model"]), checks.points("points", content["sites"]["points"])
    process, terms = PROCESSES[options.pop("process")], [dict(t) for t in options.pop("variogram")]
    built = [BUILT_IN[term.pop("type")](**term) for term in terms]
    for name in ("lonlat", "chord"):
        checks.instance(name, options.get(name, False), bool)
    model = process(built[0] if len(built) == 1 else SumVariogram(*built), **options)
    unit, lonlat = content["sites"]["unit"], bool(model.lonlat)
    system = System(lonlat, unit and str(unit)) if lonlat or unit else None
    system = system_from(content["sites"].get("system")) or system
    gev, local, yearly, trend = None, None, Yearly(), None
    if (margins := content["margins"]) is not None:
        local, yearly, trend = from_plain(margins, points, system)
        gev = GEV(*np.array([margins[name] for name in PARAMETERS], float))
    model, summary = model._with(model.variogram, model.dof, system), dict(content["summary"])
    return SavedFit(model, gev, points, unit and str(unit), summary, trend, system, yearly, local)
