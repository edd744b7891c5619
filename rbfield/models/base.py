"""What every model does, and what a family must give for that."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.parameters import Parametric
from rbfield._base.plain import as_plain, fields_of, from_plain
from rbfield._base.version import FORMAT, check_format
from rbfield._ext.vectors import GaussianVectors
from rbfield.catalogues import Catalogue, Loss, catalogue_by_period, catalogue_of
from rbfield.fitting.dependence.contracts import PairLaws
from rbfield.margins import Margins
from rbfield.models.samplers import ModelSampler, ParetoSampler, TermSampler
from rbfield.models.set_ups import SetUps
from rbfield.models.sweep import Sweep
from rbfield.pairs import Pairs
from rbfield.records import Records, sites_of
from rbfield.sampler import Sampler
from rbfield.sampler.threads import thread_count
from rbfield.schemes.plan import TermSupply
from rbfield.schemes.risks import checked_risk
from rbfield.sites import Sites, as_sites
from rbfield.sites.axes import is_xarray
from rbfield.sites.meeting import for_distances
from rbfield.sites.system import System

if TYPE_CHECKING:
    from rbfield.fitting.dependence.model_fit import ModelFit


class Model(Parametric):
    """The base of every model: the law of a year's maxima, with standard Gumbel margins.

    A model is a value. Its parameters do not change, and `with_params` gives another. To write
    one of your own, see `SpectralModel`.

    Examples
    --------
    >>> model = rb.ExtremalT(rb.ExponentialVariogram(50), dof=4)
    >>> model.with_params(range=20).params
    {'range': 20.0, 'sill': 1.0, 'dof': 4.0}
    """

    is_max_stable: ClassVar[bool] = False
    lonlat: Any = None  # whether sites are degrees; None goes by their labels
    chord = False  # whether distances on the sphere go through it
    _system: System | None = None  # of the planar stations that it was fitted to

    # ---- A family gives these: the law of its pairs, and its terms.

    _pair_laws: ClassVar[type[PairLaws]]

    def _coefficients(self, pairs: Pairs, rate: float) -> Floats:
        """Return each pair's extremal coefficient, at the level that a site passes at this rate."""
        raise NotImplementedError

    def _vectors(
        self, sites: Sites, budget: Budget, stations: Floats | None = None
    ) -> GaussianVectors:
        """Return the part of the set-up at the sites that is worth storing with a sampler."""
        raise NotImplementedError

    def _supply(self, vectors: GaussianVectors, sites: Sites, maxima: bool) -> TermSupply:
        """Return its terms at the sites: for a year's `maxima`, or else one at a time."""
        raise NotImplementedError

    # ---- It may change these.

    def _of_a_row(self, rows_a_year: float | None) -> Self:
        """Return the model of the maximum over one of so many parts of a year."""
        raise NotImplementedError

    @property
    def _highest_rate(self) -> float:
        """The mean number of terms a year."""
        return math.inf

    def _located(self, sites: Sites) -> Sites:
        """Return the sites as the model reads them."""
        return for_distances(sites, self._system)

    def _field_at(self, sites: Sites) -> Any:
        """Return its Gaussian field, if it has one."""
        return None

    def _set_ups(self, sites: Sites, budget: Budget) -> SetUps:
        """Return what sets up many models that differ from this one in their parameters."""
        return SetUps(sites, budget)

    def _default_sites(self) -> Any:
        raise TypeError(f"{type(self).__name__} needs sites")

    def _fitted_at(self, sites: Sites) -> Self:
        """Return the same model, with distances in the system of the sites that it is fitted to."""
        return self._changed({"_system": None if sites.lonlat else sites.system})

    def _redundant(self, fixed: Sequence[str]) -> list[str]:
        """Return the parameters that change nothing while the others are free."""
        return []

    def _log_increments(self, pairs: Pairs) -> Floats:
        """Return the semivariogram of a term's logarithm, if that is Gaussian."""
        raise ValueError(
            "the spectral likelihood is for BrownResnick, and takes all the sites at once"
        )

    def _advice(self) -> list[str]:
        """Return remarks on the model, as the result of a fit."""
        return []

    def _title(self) -> str:
        return type(self).__name__

    # ---- The rest follows.

    def _sites(self, sites: Any, budget: Budget) -> Sites:
        checks.instance("budget", budget, Budget)
        given = self._default_sites() if sites is None else sites
        return self._located(
            as_sites(sites_of(given) if isinstance(given, Records) else given, budget)
        )

    def extremal_coefficient(
        self,
        h: ArrayLike | None = None,
        *,
        lags: ArrayLike | None = None,
        period: float | None = None,
    ) -> Floats:
        """The extremal coefficient of a pair, from 1, full dependence, to at most 2.

        A level that each site passes once in `period` years is passed at one site or both so many
        times as often.

        Parameters
        ----------
        h, lags : array_like
            Distances, or vectors of shape ``(n, m)``. A model of a matrix takes neither.
        period : float, optional
            In years. Only a model that is not max-stable depends on it, and needs it.

        Returns
        -------
        float or ndarray
            One for each, or the matrix of all pairs.

        Examples
        --------
        >>> round(float(rb.Schlather(rb.ExponentialVariogram(1)).extremal_coefficient(99)), 4)
        1.7071
        """
        return self._coefficients_at(h, lags, self._rate_for(period))

    def _rate_for(self, period: float | None) -> float:
        """Return how often a year a site passes the level of this period."""
        if period is None and not self.is_max_stable:
            raise TypeError(
                f"the dependence of {type(self).__name__} changes with the level: give period=, in "
                "years"
            )
        return 1 / checks.positive("period", 1.0 if period is None else period)

    def _coefficients_at(self, h: ArrayLike | None, lags: ArrayLike | None, rate: float) -> Floats:
        if (h is None) == (lags is None):
            raise TypeError("give either the distances h or the vectors lags")
        if h is None:
            return self._coefficients(Pairs.from_origin(checks.points("lags", lags)), rate)
        distances = checks.floats("the distances", h)
        along_x = np.outer(distances, [1, 0])
        return self._coefficients(Pairs.from_origin(along_x), rate).reshape(distances.shape)[()]

    def sampler(self, sites: Any = None, *, budget: Budget | None = None) -> Sampler:
        """An exact sampler of a year's maxima, with standard Gumbel margins by default.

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

    def sweep(
        self,
        sites: Any,
        params: Mapping[str, Any],
        size: int | None = None,
        rng: Any = None,
        *,
        workers: int = 1,
        dtype: Any = "float64",
        margins: Margins = "gumbel",
        progress: bool = False,
        batch_size: int | None = None,
        chunk_size: int | str | None = None,
        budget: Budget | None = None,
    ) -> Any:
        """Exact samples of many models of this family, which differ in their parameters.

        One seed gives the same values for every `workers`, `batch_size` and `chunk_size`.

        Parameters
        ----------
        sites : array_like, Grid or table
            Whatever `Composer.algorithm_m` takes.
        params : dict or DataFrame
            For some of `params`, a value for each model. The rest are this model's. Every model
            is checked first, and a bad one is named by its position.
        size : int, optional
            The samples of each model. None gives one, with no axis for it.
        rng, workers, margins, progress
            As for `Sampler.sample`.
        dtype : {"float64", "float32"}
            Of the result. The work is always in float64.
        batch_size : int, optional
            Return a generator, of so many models at a time.
        chunk_size : int or "auto", optional
            Return a lazy Dask array, with so many models to a chunk.
        budget : Budget, optional
            The limits on each model's predicted work, and on the memory of the result.

        Returns
        -------
        ndarray, generator of ndarray, or dask.array.Array
            Of shape ``(models, size, *shape)``.

        Examples
        --------
        >>> model = rb.BrownResnick(rb.PowerVariogram(1, 1))
        >>> model.sweep([0, 1, 3], {"range": [1, 2], "smooth": [0.5, 1.5]}, 50, rng=1).shape
        (2, 50, 3)
        """
        if batch_size is not None and chunk_size is not None:
            raise TypeError("give batch_size for a generator or chunk_size for Dask, not both")
        threads, budget = thread_count(workers), Budget() if budget is None else budget
        sweep = Sweep(self, self._sites(sites, budget), params, size, rng, margins, dtype, budget)
        if chunk_size is not None:
            return sweep.to_dask(chunk_size)
        if batch_size is not None:
            return sweep.batches(batch_size, threads, progress)
        return sweep.whole(threads, progress)

    def areal_coefficient(
        self,
        sites: Any = None,
        size: int = 10_000,
        rng: Any = None,
        *,
        period: float | None = None,
        workers: int = 1,
        budget: Budget | None = None,
    ) -> tuple[float, float]:
        """The extremal coefficient of all the sites together, by simulation, and its error.

        A level that each site passes once in `period` years is passed somewhere so many times as
        often. It runs from 1, for sites that move as one, to the number of sites.

        Parameters
        ----------
        sites : array_like, Grid or table
            Whatever `Composer.algorithm_m` takes.
        size : int, default 10_000
            Sets the work: the relative error is about ``1 / sqrt(size)`` or less.
        rng, workers
            As for `Sampler.sample`.
        period : float, optional
            In years. Only a model that is not max-stable depends on it, and needs it.
        budget : Budget, optional
            The limits on predicted work.

        Returns
        -------
        theta, error : float
            An unbiased estimate, and its standard error.

        Examples
        --------
        >>> model = rb.BrownResnick(rb.PowerVariogram(1, 1))
        >>> theta, error = model.areal_coefficient([0, 1], rng=1)
        >>> bool(abs(theta - model.extremal_coefficient(1)) < 4 * error)
        True
        """
        rate, size = self._rate_for(period), checks.integer("size", size, 3)
        if self.is_max_stable:
            sampler = self.sampler(sites, budget=budget)
            batches = sampler.batches(size, rng, workers=workers, margins="frechet")
            # The reciprocal of the highest value is exponential, at the rate theta.
            highest = (np.nanmax(own.reshape(len(own), -1), axis=1) for own in batches)
            theta = (size - 1) / sum(float(np.sum(1 / own)) for own in highest)
            return theta, theta / math.sqrt(size - 2)
        # The events that pass the level somewhere are Poisson, at theta times one site's rate.
        catalogue = self.catalogue(sites, 1 / rate, budget=budget)
        years = math.ceil(size / rate)
        events = sum(len(own.year) for own in catalogue.batches(years, rng, workers=workers))
        return events / (rate * years), math.sqrt(events) / (rate * years)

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
        if not self.is_max_stable:
            raise TypeError(
                f"{type(self).__name__} has no Pareto process, since the shape of its events "
                "changes with their level: a catalogue gives every event above a level of your "
                "choice"
            )
        budget = Budget() if budget is None else budget
        return ParetoSampler(risk, bound, self, self._sites(sites, budget), budget)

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
        return self._conditional(
            sites, (observed_sites, observed, observed_margins), (method, sweeps), budget
        )

    def _conditional(
        self, sites: Any, given: tuple[Any, Any, Any], how: tuple[str, int | None], budget: Budget
    ) -> Sampler:
        """Return the sampler `given` stations, values and their scale, by a method and sweeps."""
        raise TypeError(
            f"{type(self).__name__} cannot be conditioned on a year's maxima: that needs the joint "
            "density of a term at the stations, which only BrownResnick, ExtremalT and Schlather "
            "give"
        )

    def catalogue(
        self,
        sites: Any = None,
        return_period: float | None = None,
        risk: Any = "max",
        *,
        bound: float | None = None,
        margins: Margins | None = None,
        above: Any = None,
        loss: Loss | None = None,
        budget: Budget | None = None,
    ) -> Catalogue:
        """An exact sampler of all the events of some years that pass a level, or cost a sum.

        Events are chosen in one of three ways: by `loss`, by `above` alone, or by `return_period`.

        Parameters
        ----------
        sites : array_like, Grid or table
            Whatever `Composer.algorithm_m` takes. By default the places of `loss`.
        return_period : float, default 1
            The risk to pass, on the unit Frechet scale. For "max", some site then passes the level
            that it passes once in that many years on average.
        risk, bound : optional
            As for `pareto`. Any risk but "max" leaves out events that are high at a few sites, so
            the catalogue is complete at no site, and serves no loss.
        margins : str, GEV or frozen distribution, optional
            Those of the yearly maximum: the units of `above`, of `loss` and of the events.
        above : float or array_like, optional
            Keep each event that passes this level at some site: one level, or one a site. With
            `loss`, keep each that costs more than this, which may be 0; by default a cost that is
            passed about once a year.
        loss : Loss, optional
            What an event costs.
        budget : Budget, optional
            The limits on predicted work.

        Returns
        -------
        Catalogue
            All set-up is done, so keep it to draw again. Its repr says above what it is complete.

        Examples
        --------
        >>> model = rb.BrownResnick(rb.PowerVariogram(2, 1))
        >>> events = model.catalogue([0, 1, 3], margins=rb.GEV(30, 8), above=50).sample(1000, rng=1)
        >>> bool(events.values.max(axis=1).min() > 50)
        True
        """
        budget = Budget() if budget is None else budget
        if loss is not None:
            checks.instance("loss", loss, Loss)
            sites = loss.places if sites is None else sites
        checked = self._sites(sites, budget)
        is_in_real_units = above is not None or loss is not None
        if is_in_real_units and (return_period is not None or bound is not None or risk != "max"):
            raise TypeError(
                "events are chosen by above= and loss=, or by return_period and risk: not by both"
            )
        period = (
            None
            if is_in_real_units
            else checks.positive("return_period", 1.0 if return_period is None else return_period)
        )
        if period is not None and self.is_max_stable:
            return Catalogue(ParetoSampler(risk, bound, self, checked, budget), period, margins)
        samplers = functools.partial(TermSampler, self, checked, budget)
        return self._catalogue(
            samplers, checked, margins, above, loss, period, checked_risk(risk, bound, checked)
        )

    def _catalogue(
        self,
        samplers: Any,
        sites: Sites,
        margins: Any,
        above: Any,
        loss: Loss | None,
        period: float | None,
        risk: Any,
    ) -> Catalogue:
        """Return a catalogue that draws its terms from one of the `samplers`."""
        if period is None:
            return catalogue_of(samplers, sites, margins, above, loss, self)
        return catalogue_by_period(samplers, sites, margins, period, risk, self)

    def fit(
        self,
        sites: Any,
        data: Any = None,
        margins: Any = "ranks",
        fixed: Any = (),
        max_distance: float | None = None,
        *,
        free: Any = (),
        max_pairs: int | None = None,
        threshold: float | None = None,
        method: str | None = None,
        block: int | None = None,
        per_year: float | None = None,
        window: int = 1,
        budget: Budget | None = None,
    ) -> "ModelFit":
        """Estimate the parameters by pairwise likelihood: from maxima, or above a threshold.

        Every free `Parameter` of the model and of its variogram is estimated. That includes a
        nugget, and an angle and ratio, if the model has them. The search starts from the model's
        own values, and from others that suit the sites' distances.

        Parameters
        ----------
        sites : array_like, Grid or table
            The stations.
        data : Records, array_like or table
            Years by stations, with NaN for gaps. Labelled columns are matched to the stations.
            Records, or a cube with time on any axis, may be given alone, as `sites`.
        margins : str, GEV, GEVFit or frozen distribution, default "ranks"
            The scale of the data. "ranks" suits any: it takes rank / (n + 1) at each site, with
            ties averaged. The result's `rank_errors` then allow for that, and its
            `standard_errors` do not. A `GEVFit` puts each year on its own margins. With a
            threshold it must be of `fit_peaks`: it takes any trend out before the days are ranked.
            The bootstrap then refits it too.
        fixed : sequence of str, or dict
            Parameters to hold at the model's values, or at those of the dict.
        max_distance : float, optional
            Use only the pairs within it.
        free : sequence of str
            Parameters to estimate though they are declared as held; or any of "nugget", "angle"
            and "ratio", though the model has none.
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
        per_year : float, optional
            With a threshold and no dates, the rows of a year. Only `GaussianMaxima` needs it.
        window : int, default 1
            With a threshold, fit the maxima over so many rows, and take the threshold among those.
            A storm that takes a day to cross the region is then mostly one event.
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
        from rbfield.fitting.dependence.fit import fit_dependence  # slow to import
        from rbfield.fitting.dependence.study import Options

        budget = Budget() if budget is None else budget
        options = Options(
            margins, max_distance, max_pairs, threshold, method, block, per_year, window, budget
        )
        checked, data = self._with_data(sites, data, budget)
        return fit_dependence(self._freeing(free, checked), checked, data, options, fixed, free)

    def log_likelihood(
        self, sites: Any, data: Any = None, margins: Any = "ranks", **options: Any
    ) -> float:
        """The log-likelihood that `fit` maximises, at the model's own parameters.

        Parameters
        ----------
        sites, data, margins, **options
            As for `fit`. `fixed` and `free` change nothing.

        Returns
        -------
        float
            On the unit Frechet scale. A pairwise one counts each value many times, so a profile or
            a posterior that is built on it is too narrow unless it is scaled.

        Examples
        --------
        >>> model, sites = rb.BrownResnick(rb.PowerVariogram(3, 1)), np.arange(9)
        >>> data = model.sampler(sites).sample(200, rng=1)
        >>> wrong = model.with_params(range=30)
        >>> model.log_likelihood(sites, data) > wrong.log_likelihood(sites, data)
        True
        """
        from rbfield.fitting.dependence.fit import log_likelihood  # slow to import
        from rbfield.fitting.dependence.study import Options

        given = {k: v for k, v in options.items() if k not in ("fixed", "free") and v is not None}
        own = Options(margins, **given)
        checked, data = self._with_data(sites, data, own.budget)
        return log_likelihood(self._fitted_at(checked), checked, data, own)

    def _with_data(self, sites: Any, data: Any, budget: Budget) -> tuple[Sites, Any]:
        if data is None and not (is_xarray(sites) or isinstance(sites, Records)):
            raise TypeError(
                "fit needs data, unless the sites are Records or a DataArray that holds them"
            )
        return self._sites(sites_of(sites), budget), sites if data is None else data

    def _freeing(self, free: Any, sites: Sites) -> Self:
        """Return the model from which a fit that frees these parameters starts."""
        return self

    def _refuse_change(self, name: str) -> None:
        is_built_in = type(self).__module__.startswith("rbfield.")
        if is_built_in or (name in self._declared and name in vars(self)):
            raise AttributeError(
                f"a model is immutable: with_params gives another {type(self).__name__}"
            )

    def __setattr__(self, name: str, value: Any) -> None:
        self._refuse_change(name)
        super().__setattr__(
            name, self._declared[name].checked(value) if name in self._declared else value
        )

    def __delattr__(self, name: str) -> None:
        self._refuse_change(name)
        super().__delattr__(name)

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "state": fields_of(self) | {"_system": as_plain(self._system)}}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        check_format(state["format"], "model")
        vars(self).update(state["state"], _system=from_plain(state["state"]["_system"]))


class MaxStableModel(Model):
    """The base of the models whose dependence is the same at every level.

    Those are `BrownResnick`, `ExtremalT`, `Schlather`, and any `SpectralModel`.

    Examples
    --------
    >>> model = rb.Schlather(rb.ExponentialVariogram(50))
    >>> isinstance(model, rb.MaxStableModel), model == eval(repr(model), vars(rb))
    (True, True)
    """

    is_max_stable = True

    def _of_a_row(self, rows_a_year: float | None) -> Self:
        return self
