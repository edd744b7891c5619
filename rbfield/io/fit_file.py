"""A fitted model and its margins as JSON. docs/files.md gives the format."""

import functools
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield._base.plain import Stored
from rbfield._base.version import VERSION
from rbfield.fitting import Bootstrap, GEVFit, ModelFit
from rbfield.fitting.dependence.bootstrap import refit_pairs
from rbfield.io import margins_json
from rbfield.io.atomic import replacing
from rbfield.io.model_json import model_from, model_json
from rbfield.margins import GEV
from rbfield.models import Model
from rbfield.sites import Sites
from rbfield.sites.system import System

FIT_FORMAT = 3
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


def _sites_at(points: Floats, system: System | None) -> Sites:
    return Sites(points) if system is None else Sites(points).taken_as(system)


@dataclass(frozen=True, eq=False)
class SavedFit(Stored):
    """What `read_fit` returns.

    Attributes
    ----------
    model : Model
        The fitted model.
    gev : GEV or None
        The margins at the fitted stations, in their order.
    margins : GEVFit or None
        Their whole fit.
    models : list of Model, or None
        The refits, if a bootstrap was stored.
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

    model: Model
    margins: GEVFit | None
    points: Floats
    unit: str | None
    summary: dict[str, Any]
    models: list[Model] | None = None
    _system: System | None = None
    _refitted: list[GEVFit] | None = None

    @functools.cached_property
    def gev(self) -> GEV | None:
        if self.margins is None:
            return None
        last_year = self.margins._estimate.yearly.in_row(-1)
        return self.margins._among_fitted(_sites_at(self.points, self._system), last_year, None)

    @property
    def units(self) -> str | None:
        """Those of the records."""
        return None if self.margins is None else self.margins.units

    def _fit_of_margins(self) -> GEVFit:
        if self.margins is None:
            raise ValueError("this fit has no margins")
        return self.margins

    def predict(
        self, sites: Any = None, *, yearly: Any = None, year: int | None = None, floor: Any = None
    ) -> GEV:
        """The margins at `sites`: from their covariates, or else by their place among the stations.

        Parameters
        ----------
        sites : table, SiteFile, Dataset or Grid, optional
            With any covariates that were fitted. By default the fitted sites.
        yearly, year, floor : optional
            As for `GEVFit.predict`.

        Returns
        -------
        GEV
            One value a site.
        """
        return self._fit_of_margins()._at_any(sites, yearly, year, floor)

    def return_level(self, period: Any, covariates: Any = None, **options: Any) -> Any:
        """Return what `GEVFit.return_level` does, for the stored margins."""
        return self._fit_of_margins().return_level(period, covariates, **options)

    def return_interval(
        self, period: Any, covariates: Any = None, **options: Any
    ) -> tuple[Any, Any]:
        """Return what `GEVFit.return_interval` does, for the stored margins."""
        return self._fit_of_margins().return_interval(period, covariates, **options)

    def pairs(self, covariates: Any = None, **when: Any) -> Iterator[tuple[Any, Any]]:
        """Return what `Bootstrap.pairs` does, for the stored refits."""
        if self.models is None:
            raise ValueError("this fit holds no refits: store a bootstrap (--bootstrap)")
        return refit_pairs(self.models, self._refitted, covariates, when)


def _plain(value: Any) -> Any:
    """What JSON can hold: a number that is not finite is null."""
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _summary(fit: ModelFit, boot: Bootstrap | None) -> dict[str, Any]:
    summary = {name: getattr(fit, name) for name in _SUMMARY}
    if boot is None:
        return summary
    remark = (
        f"the model is less its bias, and the errors are the spread of {len(boot.models):,} refits"
    )
    summary |= {"params": boot.params, "standard_errors": boot.standard_errors, "rank_errors": None}
    return summary | {"remarks": (*fit.remarks, remark), "interval": boot.interval()}


def write_fit(
    path: str | os.PathLike[str], fit: ModelFit | Bootstrap, margins: GEVFit | None = None
) -> None:
    """Write a fitted model, and any margins, as JSON. The file appears whole or not at all.

    Parameters
    ----------
    path : path-like
        Where to write.
    fit : ModelFit or Bootstrap
        Of a bootstrap, the model less its bias is stored, with the refits and their spread. A class
        of your own is stored by its name and its declared parameters.
    margins : GEVFit, optional
        Of the same stations. By default any that the fit was given.

    Examples
    --------
    >>> sites, model = np.arange(9), rb.BrownResnick(rb.PowerVariogram(3, 1))
    >>> data = model.sampler(sites).sample(50, rng=1, margins=rb.GEV(30, 8, 0.1))
    >>> rb.write_fit(folder / "fit.json", model.fit(sites, data), rb.fit_gev(data))
    >>> rb.read_fit(folder / "fit.json").gev.loc.shape
    (9,)
    """
    boot = fit if isinstance(fit, Bootstrap) else None
    if boot is not None and boot._fit is None:
        raise ValueError(
            "this bootstrap was made by 0.3.0, and does not hold its fit: run it again"
        )
    original: Any = fit if boot is None else boot._fit
    checks.instance("fit", original, ModelFit)
    sites, given = original._study.sites, original._study.options.margins
    margins = given if margins is None and isinstance(given, GEVFit) else margins
    if margins is not None:
        checks.instance("margins", margins, GEVFit)
    refits = boot and {
        "params": [
            {name: model.params[name] for name in boot._space.free} for model in boot.models
        ],
        "margins": margins_json.refits_json(boot.margins)
        if margins is given and boot.margins
        else None,
    }
    content = {
        "kind": _KIND,
        "format": FIT_FORMAT,
        "release": VERSION,
        "model": model_json(fit.model),
        "summary": _summary(original, boot),
        "sites": {
            "unit": sites.unit,
            "points": sites.points,
            "system": sites.system and vars(sites.system),
        },
        "margins": margins and margins_json.margins_json(margins, sites),
        "refits": refits,
    }
    text = json.dumps(
        _plain(content), indent=1 if len(sites.points) < 2000 else None, allow_nan=False
    )
    if len(text) >= _MOST_BYTES or sum(map(text.count, ",[{")) >= _MOST_VALUES:
        raise ValueError(f"a fit at {len(sites.points):,} sites is too large for JSON: pickle it")
    with replacing(path) as partial:
        partial.write_text(text + "\n", "utf-8")


def read_fit(path: str | os.PathLike[str], types: Iterable[type] = ()) -> SavedFit:
    """Read what `write_fit` or ``rbfield fit`` wrote. Nothing in the file is run.

    Parameters
    ----------
    path : path-like
        The JSON file.
    types : iterable of classes
        Any variograms and models of your own, or of GSTools, that it names. Reading imports
        nothing.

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
        return _saved(content, list(types))
    except KeyError as error:
        raise ValueError(f"{os.fspath(path)}: {error} is missing or unknown") from None
    except (
        ValueError,
        TypeError,
        AttributeError,
        ArithmeticError,
        IndexError,
        RecursionError,
    ) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _saved(content: dict[str, Any], types: list[type]) -> SavedFit:
    points, model = (
        checks.points("points", content["sites"]["points"]),
        model_from(content["model"], types),
    )
    unit, lonlat = content["sites"]["unit"], bool(getattr(model, "lonlat", False))
    system = System(lonlat, unit and str(unit)) if lonlat or unit else None
    system = margins_json.system_from(content["sites"].get("system")) or system
    sites = _sites_at(points, system)
    margins = (
        None if content["margins"] is None else margins_json.margins_from(content["margins"], sites)
    )
    model, models, refitted = model._fitted_at(sites), None, None
    if refits := content.get("refits"):
        models = [model.with_params(**params) for params in refits["params"]]
        refitted = refits["margins"] and margins_json.refits_from(refits["margins"], margins)
    return SavedFit(
        model,
        margins,
        points,
        unit and str(unit),
        dict(content["summary"]),
        models,
        system,
        refitted,
    )
