"""Check that the parts fit, pick the defaults, and build a sampler."""

from typing import Any

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield.bases import SeriesBasis
from rbfield.fields import GaussianField, as_field, located
from rbfield.fields.series import field_of
from rbfield.margins import Margins, transform_for
from rbfield.renewals import ExponentialRenewal, RenewalProcess
from rbfield.sampler import PathSampler, Sampler
from rbfield.schemes import (
    DiekerMikosch,
    ExtremalFunctions,
    LevelRecords,
    RecordScheme,
    RunningMaxBoundary,
    ScreenedScan,
    SeriesScheme,
)
from rbfield.sites import alignment, as_sites


class Composer:
    """The model ``M(t) = sup_n {-log A_n + X_n(t) + mu(t)}``, from its parts.

    Parameters
    ----------
    field : GaussianField, optional
        X. `algorithm_m` prefers it to `basis`.
    basis : SeriesBasis, optional
        X as a series. `tes` prefers it to `field`.
    renewal : RenewalProcess, optional
        The arrivals A_n: by default the unit Poisson process.
    scheme : RecordScheme, optional
        By default the fastest that is exact for the other parts.
    drift : float, array_like or callable, optional
        mu: a number, one value a site, or a callable on sites of shape ``(d, m)``. None is ``-Var
        X(t) / 2``, which with the default renewal gives standard Gumbel margins.
    budget : Budget, optional
        The limits on predicted work.

    Examples
    --------
    >>> composer = rb.Composer(field=rb.FractionalBrownianMotion(hurst=0.75))
    >>> composer.algorithm_m(np.linspace(0, 1, 1001)).sample(200, rng=1).shape
    (200, 1001)
    """

    def __init__(
        self,
        *,
        field: GaussianField | None = None,
        basis: SeriesBasis | None = None,
        renewal: RenewalProcess | None = None,
        scheme: RecordScheme | None = None,
        drift: Any = None,
        budget: Budget | None = None,
    ) -> None:
        for name, part, kind in (
            ("field", field, GaussianField),
            ("basis", basis, SeriesBasis),
            ("renewal", renewal, RenewalProcess),
            ("scheme", scheme, RecordScheme),
            ("budget", budget, Budget),
        ):
            if part is not None:
                checks.instance(name, part, kind)
        if field is None and basis is None:
            raise ValueError("Composer needs a field or a basis")
        self.field, self.basis, self.scheme = field, basis, scheme
        self.renewal = ExponentialRenewal() if renewal is None else renewal
        self.budget = Budget() if budget is None else budget
        self.drift = drift
        if drift is not None and not callable(drift):
            # NaN is allowed in an array, where a grid is masked.
            array = alignment.filled("drift", drift)
            if not array.ndim:
                self.drift = checks.real("drift", array)
            else:
                self.drift = drift.copy() if alignment.is_labelled(drift) else array.copy()
        if scheme is not None:
            scheme.check(self.renewal)

    def algorithm_m(self, sites: Any = None) -> Sampler:
        """An exact sampler at `sites`.

        Parameters
        ----------
        sites : array_like, Grid or table
            Shape ``(d,)`` or ``(d, m)``, a grid, or a table with coordinate columns.

        Returns
        -------
        Sampler
            All set-up is done, so keep it to draw again.

        Examples
        --------
        >>> rb.Composer(field=rb.BrownianMotion()).algorithm_m([1, 2]).sample(3, rng=1).shape
        (3, 2)
        """
        scheme = self.scheme
        if scheme is None:
            scheme = RunningMaxBoundary() if self.renewal.poisson_rate() is None else ScreenedScan()
        if isinstance(scheme, SeriesScheme):
            raise ValueError(f"{scheme!r} is a scheme for tes; leave it out for algorithm_m")
        return self._sampler(scheme, sites)

    def extremal_functions(self, sites: Any = None) -> Sampler:
        """The sampler of Dombry, Engelke and Oesting (2016), for Poisson arrivals.

        Parameters
        ----------
        sites : array_like, Grid or table
            Shape ``(d,)`` or ``(d, m)``, a grid, or a table with coordinate columns.

        Returns
        -------
        Sampler
            All set-up is done, so keep it to draw again.

        Examples
        --------
        >>> rb.Composer(field=rb.BrownianMotion()).extremal_functions([1, 2]).sample(3, rng=1).shape
        (3, 2)
        """
        return self._compared("extremal_functions", ExtremalFunctions(), sites)

    def dieker_mikosch(self, sites: Any = None) -> Sampler:
        """The sampler of Dieker and Mikosch (2015), for Poisson arrivals.

        Parameters
        ----------
        sites : array_like, Grid or table
            Shape ``(d,)`` or ``(d, m)``, a grid, or a table with coordinate columns.

        Returns
        -------
        Sampler
            All set-up is done, so keep it to draw again.

        Examples
        --------
        >>> rb.Composer(field=rb.BrownianMotion()).dieker_mikosch([1, 2]).sample(3, rng=1).shape
        (3, 2)
        """
        return self._compared("dieker_mikosch", DiekerMikosch(), sites)

    def tes(self, delta: float) -> PathSampler:
        """A sampler of paths that are within `delta` of M for sure: on [0, 1], or the unit square.

        Parameters
        ----------
        delta : float
            The tolerance, at least 1e-11.

        Returns
        -------
        PathSampler
            Its `sample` draws paths.

        Examples
        --------
        >>> rb.Composer(field=rb.BrownianMotion()).tes(0.1).sample(rng=1).error_bound <= 0.1
        True
        """
        basis = self.field.series() if self.basis is None and self.field else self.basis
        if basis is None:
            raise ValueError(
                f"{self.field!r} has no series, which tes needs: pass basis=, such as "
                "SchauderBasis() for Brownian motion, or use algorithm_m"
            )
        checks.instance("the series", basis, SeriesBasis)
        scheme = LevelRecords() if self.scheme is None else self.scheme
        if not isinstance(scheme, SeriesScheme):
            raise ValueError(f"{scheme!r} is a scheme for algorithm_m; tes takes LevelRecords()")
        return PathSampler(basis, self.renewal, scheme, self.drift, delta, self.budget)

    def _compared(self, name: str, scheme: RecordScheme, sites: Any) -> Sampler:
        if self.scheme is not None and type(self.scheme) is not type(scheme):
            notes.warn(
                f"{name} is a scheme of its own, and ignores {self.scheme!r}: for that one, use "
                "algorithm_m"
            )
        return self._sampler(scheme, sites)

    def _sampler(self, scheme: RecordScheme, sites: Any) -> Sampler:
        scheme.check(self.renewal)
        field = self.field
        if field is None:
            assert self.basis is not None
            field = field_of(self.basis)
        checked = as_sites(field.default_sites() if sites is None else sites, self.budget)
        drift = None
        if self.drift is not None:
            given = self.drift
            given = given(checked.as_given().points.copy()) if callable(given) else given
            drift = checked.per_site("drift", given)
        field, checked = located(field, checked)
        return Sampler(field, self.renewal, scheme, checked, drift, self.budget)

    def __repr__(self) -> str:
        given = (f"{name}={part!r}" for name, part in vars(self).items() if part is not None)
        return f"Composer({', '.join(given)})"


def brown_resnick(
    sites: Any,
    variogram: Any,
    size: int | None = None,
    rng: Any = None,
    *,
    margins: Margins = "gumbel",
    lonlat: bool | None = None,
    chord: bool = False,
    budget: Budget | None = None,
    **options: Any,
) -> Any:
    """Exact samples of the Brown-Resnick field with this semivariogram, in one call.

    Parameters
    ----------
    sites : array_like, Grid or table
        Shape ``(d,)`` or ``(d, m)``, a grid, or a table with coordinate columns.
    variogram : Variogram, callable, GSTools model or GaussianField
        Whatever `VariogramField` takes, or a field.
    size : int, optional
        The number of samples. None gives one, with no leading axis.
    rng : seed or numpy.random.Generator, optional
        Whatever `numpy.random.default_rng` takes.
    margins : str, GEV or frozen genextreme, default "gumbel"
        "gumbel" (M itself), "frechet" (``exp(M)``), "weibull" (``-exp(-M)``), "uniform"
        (``exp(-exp(-M))``), or GEV margins.
    lonlat, chord : bool, optional
        As for `VariogramField`.
    budget : Budget, optional
        The limits on predicted work.
    **options
        Those of `Sampler.sample`.

    Returns
    -------
    ndarray
        As `Sampler.sample` returns. To draw again at the same sites, keep a sampler instead.

    Examples
    --------
    >>> rb.brown_resnick([[0, 0], [3, 4]], rb.PowerVariogram(5, 1), size=10, rng=1).shape
    (10, 2)
    """
    composer = Composer(field=as_field(variogram, lonlat, chord), budget=budget)
    checked = as_sites(sites, composer.budget)
    # These are checked before a set-up that may be long.
    transform_for(margins, checked)
    checks.integer("size", 1 if size is None else size)
    return composer.algorithm_m(checked).sample(size, rng, margins=margins, **options)
