"""What the families share whose terms are made of a Gaussian field."""

import copy
import functools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._base.parameters import Parameter, Setting
from rbfield._ext.vectors import GaussianVectors
from rbfield.fields import GaussianField, MatrixField, VariogramField, as_field, located, prepare
from rbfield.fields.correlation import CorrelationField
from rbfield.models.base import Model
from rbfield.models.set_ups import SetUps, VariogramSetUps
from rbfield.pairs import Pairs
from rbfield.sites import Sites
from rbfield.sites.meeting import in_one_system
from rbfield.sites.system import TRUE_DEGREES
from rbfield.variograms import Variogram, as_variogram
from rbfield.variograms.sphere import middle_of

_SILLS = ("sill", "var")  # as rbfield and GSTools name a variogram's level


class _Copied(Setting):
    """A setting that is copied on its way in and out, so that nothing else can change it."""

    def checked(self, value: Any) -> Any:
        return copy.deepcopy(value)

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else copy.deepcopy(vars(instance)[self.name])

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self.name] = value


class GaussianModel(Model):
    """A model of a variogram, of a matrix, or of a field itself."""

    variogram: Any = _Copied()
    lonlat: Any = Setting(None, optional=True)
    chord: Any = Setting(False, optional=True)
    method: Any = Setting("auto", optional=True)
    # Whether the field has unit variance, and the variogram only gives its correlation.
    _is_standard: ClassVar[bool]

    def _coefficient(self, gamma: Floats, rate: float) -> Floats:
        """Return the extremal coefficient of two sites, from the field's semivariogram."""
        raise NotImplementedError

    @property
    def _variogram(self) -> Any:
        """The variogram or the field itself, which must not be changed."""
        return vars(self)["variogram"]

    @property
    def _has_variogram(self) -> bool:
        return isinstance(self._variogram, Variogram)

    def _settle(self) -> None:
        given = self._variogram
        if isinstance(given, VariogramField) and self._is_standard:
            raise TypeError("give the variogram itself, not its VariogramField")
        if not isinstance(given, GaussianField | Variogram) and np.ndim(given) == 2:
            given = _correlation(given) if self._is_standard else MatrixField(variogram=given)
        if isinstance(given, GaussianField) and self.method != "auto":
            raise ValueError("method goes with a variogram, not with a field or a matrix")
        vars(self)["variogram"] = given if isinstance(given, GaussianField) else as_variogram(given)
        vars(self).pop("_field", None)
        _ = self._field  # which checks them

    @functools.cached_property
    def _field(self) -> GaussianField:
        if not self._has_variogram:
            return as_field(self._variogram, self.lonlat, self.chord)
        kind = CorrelationField if self._is_standard else VariogramField
        return kind(self._variogram, lonlat=self.lonlat, chord=self.chord, method=self.method)

    def declared(self) -> dict[str, Parameter]:
        return (self._variogram.declared() if self._has_variogram else {}) | super().declared()

    @property
    def params(self) -> dict[str, Any]:
        """The parameters by name: its variogram's, and then its own."""
        return (self._variogram.params if self._has_variogram else {}) | super().params

    def _changed(self, values: Mapping[str, Any]) -> Self:
        own = {k: v for k, v in values.items() if k in self._declared or k.startswith("_")}
        if others := {name: value for name, value in values.items() if name not in own}:
            own["variogram"] = self._variogram._changed(others)
        return super()._changed(own)

    def _redundant(self, fixed: Sequence[str]) -> list[str]:
        # A correlation knows the sills only by their ratios.
        sills = [name for name in self.params if name.rstrip("_0123456789") in _SILLS]
        return sills[:1] if self._is_standard and not set(sills) & set(fixed) else []

    def _default_sites(self) -> Any:
        return self._field.default_sites()

    def _located(self, sites: Sites) -> Sites:
        return located(self._field, super()._located(sites))[1]

    def _with_data(self, sites: Any, data: Any, budget: Budget) -> tuple[Sites, Any]:
        if not self._has_variogram:
            raise TypeError(
                "only a model of a variogram can be fitted, not one of a field or a matrix"
            )
        return super()._with_data(sites, data, budget)

    def _with_stations(self, targets: Sites, stations: Sites) -> tuple[Sites, Sites]:
        return in_one_system(targets, stations, TRUE_DEGREES if self.lonlat else self._system)

    def _field_at(self, sites: Sites) -> GaussianField:
        return self._field.for_sites(sites)

    def _fitted_at(self, sites: Sites) -> Self:
        model = super()._fitted_at(sites)
        return model._changed({"lonlat": True}) if sites.lonlat else model

    def _freeing(self, free: Any, sites: Sites) -> Self:
        turns = {"angle", "ratio"} & set([free] if isinstance(free, str) else free)
        if sites.lonlat and turns and "ratio" in self.declared() and self._variogram.centre is None:
            return self._changed({"centre": middle_of(sites.points)})
        return self

    def _vectors(
        self, sites: Sites, budget: Budget, stations: Floats | None = None
    ) -> GaussianVectors:
        return prepare(self._field_at(sites), sites, not self._is_standard, budget, stations)

    def _set_ups(self, sites: Sites, budget: Budget) -> SetUps:
        if not self._has_variogram:
            return super()._set_ups(sites, budget)
        return VariogramSetUps(sites, budget, self)

    def _gamma(self, pairs: Pairs) -> Floats:
        """Return the field's semivariogram for each pair."""
        if not self._has_variogram:
            return pairs.each(
                self._field_at(Sites(pairs.points, lonlat=pairs.lonlat)).semivariogram
            )
        return np.asarray(self._field._factor * pairs.gamma(self._variogram))  # type: ignore[attr-defined]

    def _coefficients(self, pairs: Pairs, rate: float) -> Floats:
        return self._coefficient(self._gamma(pairs), rate)

    def _coefficients_at(self, h: ArrayLike | None, lags: ArrayLike | None, rate: float) -> Floats:
        field = self._field
        if h is None and lags is None and isinstance(field, MatrixField):
            points = field.default_sites()[:, None].astype(float)
            return self._coefficient(field.semivariogram(points, points), rate)
        if (h is None) == (lags is None):
            raise TypeError("give either the distances h or the vectors lags")
        if not isinstance(field, VariogramField):
            raise TypeError(f"{field!r} is no function of a distance")
        if h is not None:
            return self._coefficient(field._factor * field.variogram(h), rate)
        vectors = checks.points("lags", lags)
        gamma = field.variogram.between(vectors, np.zeros_like(vectors[:1]))[:, 0]
        return self._coefficient(field._factor * gamma, rate)

    def _title(self) -> str:
        kinds = " + ".join(type(term).__name__ for term in self._variogram.terms)
        return f"{type(self).__name__} with {kinds}"

    def _arguments(self) -> dict[str, Any]:
        names = [name for name in self._declared if name != "variogram" and self._is_given(name)]
        hidden = {"variogram", *self._declared, *self._derived}
        public = {k: v for k, v in vars(self).items() if k[0] != "_" and k not in hidden}
        return (
            {"variogram": self._variogram} | {name: getattr(self, name) for name in names} | public
        )

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        if state["format"] > 1:
            return super().__setstate__(state)
        names = "variogram", "dof", "lonlat", "chord", "method"
        given = {k: v for k, v in zip(names, state["parts"], strict=True) if k in self._declared}
        kept = {k: v for k, v in given.items() if not self._declared[k].is_default(v)}
        vars(self).update(kept, _system=state.get("system"))

    def __repr__(self) -> str:
        given, shown = self._variogram, repr(self._variogram)
        if type(given) is MatrixField and len(given.matrix) <= 10:
            shown = f"MatrixField(covariance={given.matrix.tolist()})"
        others = [f"{k}={v!r}" for k, v in self._arguments().items() if k != "variogram"]
        return f"{type(self).__name__}({', '.join([shown, *others])})"


def _correlation(matrix: Any) -> MatrixField:
    field = MatrixField(covariance=matrix)
    if np.abs(field.matrix.diagonal() - 1).max() > 1e-12 or np.abs(field.matrix).max() > 1 + 1e-12:
        raise ValueError("a correlation matrix has ones on its diagonal, and nothing beyond them")
    return field
