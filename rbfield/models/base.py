"""What every model does."""

import copy
import functools
import inspect
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.version import FORMAT, check_format
from rbfield.conditioning.observations import observations
from rbfield.conditioning.scheme import check_method
from rbfield.fields import GaussianField, MatrixField, VariogramField, as_field, located
from rbfield.fields.correlation import CorrelationField
from rbfield.fitting.model_fit import ModelFit
from rbfield.fitting.pairwise import fit_dependence
from rbfield.margins import Margins
from rbfield.models.catalogue import Catalogue
from rbfield.models.samplers import ConditionalSampler, ModelSampler, ParetoSampler
from rbfield.records import Records, sites_of
from rbfield.sampler import Sampler
from rbfield.sites import Sites, as_sites
from rbfield.sites.axes import is_xarray
from rbfield.sites.meeting import for_distances, in_one_system
from rbfield.sites.system import TRUE_DEGREES, System
from rbfield.variograms import Variogram
from rbfield.variograms.adapters import GSToolsSphereVariogram
from rbfield.variograms.base import pair_coefficient


def _value_of(thing: Any) -> Any:
    """A hashable stand-in, equal for variograms, fields and matrices with equal parameters."""
    if isinstance(thing, np.ndarray):
        return thing.shape, (thing + 0).tobytes()
    if isinstance(thing, tuple | list):
        return tuple(map(_value_of, thing))
    if isinstance(thing, dict):
        return tuple((name, _value_of(thing[name])) for name in sorted(thing, key=str))
    if isinstance(thing, Variogram):
        return type(thing), _value_of(thing._arguments())
    if isinstance(thing, GaussianField):
        return type(thing), _value_of(thing.__getstate__())
    if hasattr(thing, "isometrize"):
        return type(thing), _value_of([getattr(thing, name) for name in (*thing.arg, *_GSTOOLS)])
    if isinstance(thing, functools.partial):
        return _value_of([thing.func, thing.args, thing.keywords])
    if callable(thing) and inspect.isfunction(type(thing).__call__):
        return type(thing), _value_of(getattr(thing, "__dict__", repr(thing)))
    return thing if isinstance(thing, Hashable) else repr(thing)


_GSTOOLS = ("dim", "rescale", "latlon", "temporal", "geo_scale")


class MaxStableModel:
    """The base of `BrownResnick`, `ExtremalT` and `Schlather`: an immutable value.

    Examples
    --------
    >>> model = rb.Schlather(rb.ExponentialVariogram(50))
    >>> isinstance(model, rb.MaxStableModel), model == eval(repr(model), vars(rb))
    (True, True)
    """

    dof: float | None  # None for Brown-Resnick
    lonlat: bool | None
    chord: bool
    method: str
    _field: GaussianField
    _system: System | None = None  # of the planar stations that it was fitted to

    def _set(self, given: Any, dof: float | None, lonlat: Any, chord: Any, method: str) -> None:
        field: GaussianField
        if isinstance(given, GaussianField) or np.ndim(given) == 2:
            if not isinstance(given, GaussianField):
                given = MatrixField(variogram=given) if dof is None else _correlation(given)
            elif dof is not None and isinstance(given, VariogramField):
                raise TypeError("give the variogram itself, not its VariogramField")
            if method != "auto":
                raise ValueError("method goes with a variogram, not with a field or a matrix")
            field = as_field(copy.deepcopy(given), lonlat, chord)
        else:
            kind = VariogramField if dof is None else CorrelationField
            field = kind(copy.deepcopy(given), lonlat=lonlat, chord=chord, method=method)
        vars(self).update(_field=field, dof=dof, lonlat=lonlat, chord=bool(chord), method=method)
        vars(self)["_is_field"] = isinstance(given, GaussianField)

    @property
    def variogram(self) -> Any:
        """A copy of the variogram, or of the field, that the model was given."""
        return copy.deepcopy(self._given())

    def _given(self) -> Any:
        return self._field if vars(self)["_is_field"] else getattr(self._field, "variogram")

    def _options(self) -> dict[str, Any]:
        """The keyword arguments that are not at their defaults."""
        defaults = {"lonlat": None, "chord": False, "method": "auto"}
        return {
            k: getattr(self, k) for k, default in defaults.items() if getattr(self, k) != default
        }

    def _sites(self, sites: Any, budget: Budget) -> Sites:
        checks.instance("budget", budget, Budget)
        checked = as_sites(self._field.default_sites() if sites is None else sites, budget)
        return located(self._field, for_distances(checked, self._system))[1]

    def _with_stations(self, targets: Sites, stations: Sites) -> tuple[Sites, Sites]:
        return in_one_system(targets, stations, TRUE_DEGREES if self.lonlat else self._system)

    def extremal_coefficient(
        self, h: ArrayLike | None = None, *, lags: ArrayLike | None = None
    ) -> Floats:
        """The extremal coefficient of a pair, from 1, full dependence, to at most 2.

        Parameters
        ----------
        h, lags : array_like
            Distances, or vectors of shape ``(n, m)``. A model of a matrix takes neither.

        Returns
        -------
        float or ndarray
            One for each, or the matrix of all pairs.

        Examples
        --------
        >>> round(float(rb.Schlather(rb.ExponentialVariogram(1)).extremal_coefficient(99)), 4)
        1.7071
        """
        field = self._field
        if h is None and lags is None and isinstance(field, MatrixField):
            return self._pairs(field, field.default_sites()[:, None].astype(float))
        if (h is None) == (lags is None):
            raise TypeError("give either the distances h or the vectors lags")
        if not isinstance(field, VariogramField):
            raise TypeError(f"{field!r} is no function of a distance")
        if lags is None:
            gamma = field.variogram(h)  # type: ignore[arg-type]
        else:
            vectors = checks.points("lags", lags)
            gamma = field.variogram.between(vectors, np.zeros_like(vectors[:1]))[:, 0]
        return pair_coefficient(field._factor * gamma, self.dof)

    def _pairs(self, field: GaussianField, points: Floats) -> Floats:
        return pair_coefficient(field.semivariogram(points, points), self.dof)

    def sampler(self, sites: Any = None, *, budget: Budget | None = None) -> Sampler:
        """An exact sampler of the max-stable field, with standard Gumbel margins by default.

        Parameters
        ----------
        sites : array_like, Grid or table
            Whatever `Composer.algorithm_m` takes.
        budget : Budget, optional
            The limits on predicted work.

        Returns
        -------
        Sampler
            All set-up is done, so keep it to draw again.

        Examples
        --------
        >>> model = rb.ExtremalT(rb.ExponentialVariogram(2), dof=4)
        >>> model.sampler([0, 1, 3]).sample(5, rng=1, margins="frechet").shape
        (5, 3)
        """
        budget = Budget() if budget is None else budget
        return ModelSampler(self, self._sites(sites, budget), budget)

    def pareto(
        self,
        sites: Any = None,
        risk: Any = "max",
        *,
        bound: float | None = None,
        budget: Budget | None = None,
    ) -> Sampler:
        """An exact sampler of threshold events Y, with ``P(risk(Y) > x) = 1 / x`` for x >= 1.

        It returns Y itself by default. ``margins="gumbel"`` gives log Y, and a `GEV` gives
        ``loc + scale * (Y ** shape - 1) / shape``. An extremal-t event may be zero at some sites.

        Parameters
        ----------
        sites : array_like, Grid or table
            Whatever `Composer.algorithm_m` takes.
        risk : str, int, tuple or callable, default "max"
            "max", "mean", "sum", "min", a site's position or name, or a function with
            ``risk(c * y) = c * risk(y)``. That is given one sample, NaN where a grid is masked.
        bound : float, optional
            For a function, the promise that ``risk(y) <= bound * max(y)``. The closer it is, the
            fewer events are rejected. One that is seen to be broken is an error.
        budget : Budget, optional
            The limits on predicted work.

        Returns
        -------
        Sampler
            All set-up is done, so keep it to draw again.

        Examples
        --------
        >>> y = rb.BrownResnick(rb.PowerVariogram(2, 1)).pareto([0, 1, 3], "mean").sample(99, rng=1)
        >>> bool(y.mean(axis=1).min() > 1)
        True
        """
        budget = Budget() if budget is None else budget
        return ParetoSampler(risk, bound, self, self._sites(sites, budget), budget)

    def catalogue(
        self,
        sites: Any = None,
        return_period: float = 1.0,
        risk: Any = "max",
        *,
        bound: float | None = None,
        budget: Budget | None = None,
    ) -> Catalogue:
        """An exact sampler of all the events of some years whose risk passes a return period.

        Parameters
        ----------
        sites : array_like, Grid or table
            Whatever `Composer.algorithm_m` takes.
        return_period : float, default 1
            The risk to pass, on the unit Frechet scale. For "max", some site then passes the level
            that it passes once in that many years on average.
        risk, bound : optional
            As for `pareto`.
        budget : Budget, optional
            The limits on predicted work.

        Returns
        -------
        Catalogue
            All set-up is done, so keep it to draw again.

        Examples
        --------
        >>> model = rb.BrownResnick(rb.PowerVariogram(2, 1))
        >>> events = model.catalogue([0, 1, 3], return_period=5).sample(1000, rng=1)
        >>> bool(events.values.max(axis=1).min() > 5), round(events.frequency.sum().item(), 1)
        (True, 0.4)
        """
        period = checks.positive("return_period", return_period)
        return Catalogue(self.pareto(sites, risk, bound=bound, budget=budget), period)

    def conditional(
        self,
        sites: Any,
        observed_sites: Any,
        observed: Any,
        observed_margins: Margins = "gumbel",
        method: str = "exact",
        *,
        sweeps: int | None = None,
        budget: Budget | None = None,
    ) -> Sampler:
        """A sampler of the field at `sites`, given its values at `observed_sites`.

        Parameters
        ----------
        sites, observed_sites : array_like, Grid or table
            Whatever `Composer.algorithm_m` takes. A station need not lie on the grid.
        observed : array_like
            One value an observed site, and NaN for none. A Series is aligned by its labels.
        observed_margins : str, GEV or frozen distribution, default "gumbel"
            The scale of `observed`. That of the samples is chosen when they are drawn.
        method : {"exact", "gibbs"}
            The set-up of "exact" doubles with each observed site: the default budget allows 20.
            "gibbs" serves hundreds. It runs a Markov chain for each sample, so it is not exact.
        sweeps : int, optional
            The length of that chain. By default pilot chains from opposite starts choose it, and
            a warning says if they do not mix. It is the sampler's attribute `sweeps`.
        budget : Budget, optional
            The limits on predicted work.

        Returns
        -------
        Sampler
            Its statistics include `hitting_terms`, `markov_chain`, and `proposals` or `sweeps`.

        Examples
        --------
        >>> model = rb.BrownResnick(rb.PowerVariogram(2, 1))
        >>> model.conditional([0, 0.5, 1], [0, 2], [1.5, 0.3]).sample(2, rng=1)[:, 0].tolist()
        [1.5, 1.5]
        """
        budget = Budget() if budget is None else budget
        checks.instance("budget", budget, Budget)
        stations = as_sites(observed_sites, budget)
        if not isinstance(self._field, VariogramField):
            stations = stations.as_given()
        targets = as_sites(self._field.default_sites() if sites is None else sites, budget)
        targets, stations = self._with_stations(targets, stations)
        targets = located(self._field, targets)[1]
        field = self._field.for_sites(targets)
        given = observations(field, targets, stations, observed, observed_margins)
        check_method(method, sweeps, len(given.values), budget)
        if not len(given.values):
            notes.warn("every observed value is NaN, so the samples are not conditioned")
            return ModelSampler(self, targets, budget)
        return ConditionalSampler.given(given, method, sweeps, self, targets, budget)

    def fit(
        self,
        sites: Any,
        data: Any = None,
        margins: Margins = "ranks",
        fixed: Any = (),
        max_distance: float | None = None,
        *,
        free: Any = (),
        max_pairs: int | None = None,
        threshold: float | None = None,
        method: str | None = None,
        block: int | None = None,
        budget: Budget | None = None,
    ) -> ModelFit:
        """Estimate the parameters by pairwise likelihood: from maxima, or above a threshold.

        Those of a built-in variogram are estimated, and `dof`. That includes a nugget, and an
        angle and ratio, if the model has them. The search starts from the model's own values, and
        from others that suit the sites' distances.

        Parameters
        ----------
        sites : array_like, Grid or table
            The stations.
        data : array_like or table
            Years by stations, with NaN for gaps. Labelled columns are matched to the stations.
            A cube may have time on any axis, and may be given alone, as `sites`.
        margins : str, GEV, GEVFit or frozen distribution, default "ranks"
            The scale of the data. "ranks" suits any: it takes rank / (n + 1) at each site, with
            ties averaged. The result's `rank_errors` then allow for that, and its
            `standard_errors` do not. A `GEVFit` puts each year on its own margins.
        fixed : sequence of str, or dict
            Parameters to hold at the model's values, or at those of the dict.
        max_distance : float, optional
            Use only the pairs within it.
        free : sequence of str
            Any of "nugget", "angle" and "ratio" to estimate though the model has none.
        max_pairs : int, optional
            Use so many: each site in turn, with one at a log-uniform distance, from a fixed seed.
        threshold : float, optional
            A probability. The rows are then days, and only their extremes count.
        method : {"censored", "spectral"}, optional
            With a threshold. The default censors each site below that quantile. The other, for
            Brown-Resnick, keeps the rows whose sum on the Pareto scale passes it, and is biased.
        block : int, optional
            With a threshold, the rows of a block that is independent of the others. By default
            the blocks are years, or without ten of those, thirty equal runs.
        budget : Budget, optional
            The limits on predicted work.

        Returns
        -------
        ModelFit
            A constant station, or one with fewer than five years, is left out with a warning.

        Examples
        --------
        >>> sites = np.arange(15)
        >>> data = rb.Schlather(rb.ExponentialVariogram(4)).sampler(sites).sample(1000, rng=1)
        >>> round(rb.Schlather(rb.ExponentialVariogram(900)).fit(sites, data).params["range"])
        4
        """
        if vars(self)["_is_field"] or isinstance(self._given(), GSToolsSphereVariogram):
            raise TypeError("only a model of a variogram of distances or lags can be fitted")
        budget = Budget() if budget is None else budget
        if data is None and not (is_xarray(sites) or isinstance(sites, Records)):
            raise TypeError("fit needs data, unless the sites are a DataArray that holds them")
        data, checked = sites if data is None else data, self._sites(sites_of(sites), budget)
        if checked.lonlat and {"angle", "ratio"} & set([free] if isinstance(free, str) else free):
            raise ValueError(
                "longitude and latitude need an isotropic variogram: project the sites"
            )
        options = max_distance, max_pairs, threshold, method, block
        return fit_dependence(self, checked, data, margins, fixed, free, *options, budget)

    def _with(self, variogram: Variogram, dof: float | None, system: System | None) -> Any:
        """The same kind of model, with other parameters, for distances in this system."""
        model, lonlat = object.__new__(type(self)), bool(system and system.lonlat)
        model._set(variogram, dof, lonlat or self.lonlat, self.chord, self.method)
        vars(model)["_system"] = None if lonlat else system
        return model

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a model is immutable: build another {type(self).__name__}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a model is immutable: build another {type(self).__name__}")

    def _identity(self) -> Any:
        return type(self), _value_of([self._given(), self._options()])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MaxStableModel):
            return NotImplemented
        return bool(self._identity() == other._identity())

    def __hash__(self) -> int:
        return hash(self._identity())

    def __getstate__(self) -> dict[str, Any]:
        parts = [self._given(), self.dof, self.lonlat, self.chord, self.method]
        return {"format": FORMAT, "parts": parts, "system": self._system}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state["format"], "model")
        self._set(*state["parts"])
        vars(self)["_system"] = state.get("system")

    def __repr__(self) -> str:
        given = self._given()
        shown = repr(given)
        if type(given) is MatrixField and len(given.matrix) <= 10:
            shown = f"MatrixField(covariance={given.matrix.tolist()})"
        options = "".join(f", {name}={value!r}" for name, value in self._options().items())
        return f"{type(self).__name__}({shown}{options})"


def _correlation(matrix: Any) -> MatrixField:
    field = MatrixField(covariance=matrix)
    if np.abs(field.matrix.diagonal() - 1).max() > 1e-12 or np.abs(field.matrix).max() > 1 + 1e-12:
        raise ValueError("a correlation matrix has ones on its diagonal, and nothing beyond them")
    return field
