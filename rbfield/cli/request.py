"""What `rbfield simulate` is asked for: its model, sites, margins and observations."""

import argparse
import functools
from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.version import VERSION
from rbfield.cli.model_flags import MODEL_FLAGS, model_from, refuse
from rbfield.cli.outputs import year_attributes
from rbfield.cli.reading import grid_sites, site_file, understood
from rbfield.io import SiteFile, read_fit
from rbfield.io.grid_file import covariates_in
from rbfield.margins import GEV, to_gumbel, transform_for
from rbfield.sampler import Sampler
from rbfield.sites.system import System

_OBSERVED_FLAGS = (
    "value_column",
    "observed_columns",
    "observed_margins",
    "observed_gev",
    "method",
    "sweeps",
)


class Request:
    """Reads the files that the flags name, and checks that they go together."""

    def __init__(self, args: argparse.Namespace, budget: Budget) -> None:
        self.args, self.budget = args, budget
        if args.observed is None:
            refuse(args, _OBSERVED_FLAGS, "goes with --observed")
        else:
            refuse(args, ("pareto",), "cannot go with --observed")
        if args.fit:
            refuse(args, MODEL_FLAGS, "cannot go with --fit, which holds the model")
        if not args.fit or args.gev or args.margins:
            refuse(args, ("at", "year"), "goes with the margins of --fit")
        self.saved = args.fit and read_fit(args.fit)
        self.when = {"yearly": dict(args.at or ()), "year": args.year}
        self.model: Any = self.saved.model if self.saved else model_from(args)
        if self.saved and args.chord and not self.model.chord:
            raise ValueError("the fit measured its distances otherwise than --chord does")
        if self.saved and self.model.lonlat and args.grid and args.lonlat is None:
            args.lonlat = True
        self.file = args.sites and site_file(args, args.sites)
        self.sites = self.file.sites if self.file else grid_sites(args, budget)
        self.source: Any = self.file or self.sites  # of the covariates
        self.stations: SiteFile | None = None
        if args.observed:
            self._read_observed()
        if self.saved:
            self._check_against_the_fit()
        else:
            self.model = model_from(args, self.sites.lonlat)
        self.margins = self._margins(self.source)
        if args.command == "simulate" and args.floor is not None:
            if not isinstance(self.margins, GEV):
                raise ValueError("--floor goes with GEV margins")
            self.margins = replace(self.margins, floor=args.floor)
        if self.sites.grid and isinstance(self.margins, GEV) and self.stations is None:
            known = ~np.isnan(self.margins.at(self.sites)[0])
            self.sites = self.sites if known.all() else self.sites.only(known)

    @functools.cached_property
    def covariates(self) -> Any:
        """What holds the covariates of the fitted margins at the sites."""
        found = self.saved.margins and self.saved.margins._estimate.map
        return (
            covariates_in(self.args.like, found.names, self.source)
            if self.args.like and found
            else self.source
        )

    @property
    def units(self) -> str | None:
        """Those of the result, if its margins are a fit's."""
        is_fitted = self.saved and not (self.args.gev or self.args.margins)
        return self.saved.units if is_fitted else None

    def _read_observed(self) -> None:
        args = self.args
        if args.value_column is None:
            raise ValueError("--observed needs --value-column, the column of its values")
        own = argparse.Namespace(**vars(args) | {"columns": args.observed_columns or args.columns})
        self.stations = site_file(own, args.observed)
        self.sites = self.model._with_stations(self.sites, self.stations.sites)[0]
        self.observed = self.stations.numbers(args.value_column, gaps=True)
        if args.observed_gev:
            self.observed_margins: Any = _gev(args.observed_gev, self.stations)
        else:
            self.observed_margins = args.observed_margins or self._margins(self.stations)

    def _check_against_the_fit(self) -> None:
        saved, sites = self.saved, self.sites
        if saved.points.shape[1] != sites.points.shape[1]:
            raise ValueError("the fit's stations have other coordinates than these")
        if not (sites.lonlat and saved.model.lonlat):
            sites = sites.into(saved._system or System(), "the sites", "the fit's stations")
        if bool(saved.model.lonlat) != sites.lonlat:
            raise ValueError(
                "the fit's coordinates are longitude and latitude, and these are planar"
            )
        side = np.ptp(saved.points, axis=0).max()
        apart = np.abs(saved.points.mean(axis=0) - sites.points.mean(axis=0)).max()
        if not sites.lonlat and apart > 3 * side:
            notes.warn(
                "the sites lie far from the stations of the fit: check that their units agree"
            )

    def _margins(self, source: Any) -> Any:
        """The scale of the result, at the sites of a file or a grid."""
        args = self.args
        if args.gev:
            return _gev(args.gev, source)
        if not args.margins and self.saved and self.saved.gev is not None:
            return self.saved.predict(
                self.covariates if source is self.source else source, **self.when
            )
        return args.margins or ("frechet" if args.pareto else "gumbel")

    def sampler(self) -> Sampler:
        """Set up."""
        args, budget = self.args, self.budget
        transform_for(self.margins, self.sites)  # checks them before a set-up that may be long
        if self.stations is not None:
            given = self.stations, self.observed, self.observed_margins, args.method or "exact"
            return self.model.conditional(self.sites, *given, sweeps=args.sweeps, budget=budget)
        if args.pareto is not None:
            return self.model.pareto(self.sites, args.pareto, budget=budget)
        return self.model.sampler(self.sites, budget=budget)

    def observed_as_result(self) -> Floats:
        """The observed values on the scale of the result."""
        assert self.stations is not None
        sites = self.stations.sites
        values = to_gumbel("observed", self.observed, self.observed_margins, sites)[None]
        if transform := transform_for(self._margins(self.stations), sites):
            transform(values)
        return values[0]

    def _how(self, sampler: Sampler | None) -> str:
        sweeps = getattr(sampler, "sweeps", None)
        return f"a Markov chain of {sweeps:,} sweeps, which is not exact" if sweeps else "exact"

    def understood(self, sampler: Sampler | None = None) -> list[str]:
        """A line about the sites, and one about any observations."""
        lines = [understood(self.sites, self.file, self.model.chord)]
        if self.stations is not None:
            values = self.observed[~np.isnan(self.observed)]
            scale = self.observed_margins if isinstance(self.observed_margins, str) else "GEV"
            span = f" from {values.min():.6g} to {values.max():.6g}" if values.size else ""
            lines.append(
                f"given {len(values):,} values{span} on the {scale} scale ({self._how(sampler)}), "
                f"among {understood(self.stations.sites, self.stations, self.model.chord)}"
            )
        return lines

    def attributes(self, sampler: Sampler | None = None) -> dict[str, str]:
        """What an output file says of the run."""
        args, named = self.args, isinstance(self.margins, str)
        found = {
            "source": f"rbfield {VERSION}",
            "model": repr(self.model),
            "variogram": repr(self.model.variogram),
            "margins": self.margins if named else f"GEV({', '.join(args.gev or ['fitted'])})",
        }
        found |= year_attributes(args)
        found |= {"pareto_risk": args.pareto} if args.pareto else {}
        return found | ({"conditioning": self._how(sampler)} if self.stations else {})


def _gev(texts: list[str], source: Any) -> GEV:
    def parameter(text: str) -> Any:
        try:
            return float(text)
        except ValueError:
            if not isinstance(source, SiteFile):
                raise ValueError(f"with a grid, --gev takes numbers, not {text!r}") from None
            return source.numbers(text)

    return GEV(*map(parameter, texts))
