"""The samplers of a model. A pickle holds the model and the user's arguments, and no scheme."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.vectors import GaussianVectors
from rbfield.conditioning.observations import Observations
from rbfield.conditioning.scheme import ConditionalScan
from rbfield.fields import prepare
from rbfield.renewals import ExponentialRenewal
from rbfield.sampler import Sampler, SampleStats
from rbfield.schemes.pareto import ParetoEvents
from rbfield.schemes.risks import checked_risk
from rbfield.schemes.scan import ExtremalTScan, ScreenedScan
from rbfield.sites import Sites

if TYPE_CHECKING:
    from rbfield.models.base import MaxStableModel


class ModelSampler(Sampler):
    """Exact samples of a model's max-stable field."""

    _stored: tuple[str, ...] = ("model", "_sites", "budget")

    def __init__(
        self,
        model: "MaxStableModel",
        sites: Sites,
        budget: Budget,
        vectors: GaussianVectors | None = None,
    ) -> None:
        self.model, field = model, model._field.for_sites(sites)
        self.field, self._sites, self.budget = field, sites, budget
        scheme = self._scheme()
        vectors = self._vectors() if vectors is None else vectors
        super().__init__(field, ExponentialRenewal(), scheme, sites, None, budget, vectors)

    def _scheme(self) -> RecordScheme:
        return ScreenedScan() if self.model.dof is None else ExtremalTScan(self.model.dof)

    def _vectors(self) -> GaussianVectors:
        return prepare(self.field, self._sites, self.model.dof is None, self.budget)

    def _rebuild(self, *arguments: Any) -> None:
        type(self).__init__(self, *arguments)

    def _task(self) -> str:
        return ""

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} of {self.model!r} at {len(self._sites.points):,} sites"
            f"{self._task()}, with {self.method}>"
        )


class ParetoSampler(ModelSampler):
    """Exact samples of a model's Pareto process."""

    _margins = "frechet"
    _stored = ("risk", "bound", *ModelSampler._stored)

    def __init__(self, risk: Any, bound: float | None, *arguments: Any) -> None:
        self.risk, self.bound = risk, bound
        super().__init__(*arguments)

    def _scheme(self) -> RecordScheme:
        return ParetoEvents(self.model.dof, checked_risk(self.risk, self.bound, self._sites))

    def _run(self, size: int, rng: Any, margins: Any) -> Any:
        return super()._run(
            size, rng, None if isinstance(margins, str) and margins == "pareto" else margins
        )

    def _task(self) -> str:
        return f", risk={getattr(self.risk, '__name__', self.risk)!r}"


class ConditionalSampler(ModelSampler):
    """Samples of a model's field given observed values. `sweeps` is None if they are exact."""

    _stored = ("_points", "_values", "_names", "_method", "sweeps", *ModelSampler._stored)

    def __init__(
        self,
        points: Floats,
        values: Floats,
        names: list[str],
        method: str,
        sweeps: int | None,
        *arguments: Any,
    ) -> None:
        self._points, self._values, self._names = points, values, names
        self._method, self.sweeps = method, sweeps
        super().__init__(*arguments)
        assert isinstance(self.scheme, ConditionalScan)
        self.sweeps = self.scheme.sweeps

    @classmethod
    def given(cls, observed: Observations, *arguments: Any) -> "ConditionalSampler":
        return cls(observed.points, observed.values, observed.names, *arguments)

    def _scheme(self) -> RecordScheme:
        return ConditionalScan(self.model.dof, self._values, self._names, self._method, self.sweeps)

    def _vectors(self) -> GaussianVectors:
        return prepare(self.field, self._sites, self.model.dof is None, self.budget, self._points)

    def _stats(self, **counts: Any) -> SampleStats:
        chained = np.full(np.shape(counts["gaussian_vectors"]), self.sweeps is not None)[()]
        return SampleStats(**counts, markov_chain=chained)

    def _task(self) -> str:
        how = "exact"
        if self.sweeps is not None:
            how = f"by Gibbs sampling, a Markov chain of {self.sweeps:,} sweeps"
        return f" given {len(self._values):,} observed, {how}"
