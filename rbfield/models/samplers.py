"""The samplers of a model. A pickle holds the model and the user's arguments, and no scheme."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfield._base.budget import Budget
from rbfield._base.checks import Floats
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.pareto_events import EventLoop
from rbfield._ext.vectors import GaussianVectors
from rbfield.conditioning.observations import Observations
from rbfield.conditioning.scheme import ConditionalScan
from rbfield.renewals import ExponentialRenewal
from rbfield.sampler import Sampler, SampleStats
from rbfield.schemes.pareto import plan_events
from rbfield.schemes.plan import Plan, seconds_for
from rbfield.schemes.risks import checked_risk
from rbfield.sites import Sites


class _Planned(RecordScheme):
    """The scheme of a sampler that has made its own plan."""

    max_stable = True

    def __init__(self, name: str, plan: Plan | None = None) -> None:
        self.name, self._plan = name, plan

    def plan(self, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget) -> Any:
        return self._plan

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name,)

    def __repr__(self) -> str:
        return self.name


class ModelSampler(Sampler):
    """Exact samples of a model's yearly maxima."""

    _stored: tuple[str, ...] = ("model", "_sites", "budget")
    _draws = "the model's own loop"

    def __init__(
        self, model: Any, sites: Sites, budget: Budget, vectors: GaussianVectors | None = None
    ) -> None:
        self.model, self._sites, self.budget = model, sites, budget
        vectors = self._vectors() if vectors is None else vectors
        scheme = _Planned(self._draws, self._plan(vectors))
        super().__init__(
            model._field_at(sites), ExponentialRenewal(), scheme, sites, None, budget, vectors
        )

    def _vectors(self) -> GaussianVectors:
        return self.model._vectors(self._sites, self.budget)

    def _plan(self, vectors: GaussianVectors) -> Plan:
        return self.model._supply(vectors, self._sites, True).plan_maxima(self.budget)

    def _identity(self) -> list[Any]:
        arguments = [getattr(self, name) for name in self._stored if name != "_sites"]
        return [*super()._identity(), *arguments]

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

    _margins, _draws = "frechet", "a Pareto process, whose events are single terms,"
    _stored = ("risk", "bound", *ModelSampler._stored)

    def __init__(self, risk: Any, bound: float | None, *arguments: Any) -> None:
        self.risk, self.bound = risk, bound
        super().__init__(*arguments)

    def _plan(self, vectors: GaussianVectors) -> Plan:
        self.supply = self.model._supply(vectors, self._sites, False)
        return replace(plan_events(self.supply, self._risk, self.budget), labels_terms=False)

    def _vectors(self) -> GaussianVectors:
        _ = self._risk  # which is checked before a set-up that may be long
        return super()._vectors()

    @property
    def _risk(self) -> Any:
        return checked_risk(self.risk, self.bound, self._sites)

    def _run(self, size: int, rng: Any, margins: Any) -> Any:
        return super()._run(
            size, rng, None if isinstance(margins, str) and margins == "pareto" else margins
        )

    def _task(self) -> str:
        return f", risk={getattr(self.risk, '__name__', self.risk)!r}"


class TermSampler(ModelSampler):
    """The set-up from which a catalogue draws terms through sites and values of its own choice.

    If it is `screened`, each term is drawn under a ceiling.
    """

    _stored = (*ModelSampler._stored, "screened")

    def __init__(
        self,
        model: Any,
        sites: Sites,
        budget: Budget,
        screened: bool,
        vectors: GaussianVectors | None = None,
    ) -> None:
        self.screened = screened
        super().__init__(model, sites, budget, vectors)

    def sibling(self, screened: bool, vectors: GaussianVectors | None = None) -> "TermSampler":
        """Return the sampler of the same set-up, screened or not."""
        if screened == self.screened:
            return self
        return TermSampler(self.model, self._sites, self.budget, screened, self._engine.vectors)

    def _plan(self, vectors: GaussianVectors) -> Plan:
        self.supply = self.model._supply(vectors, self._sites, False)
        sources, sites = self.supply.sources(self.screened), np.arange(vectors.size)
        return Plan(
            lambda: EventLoop(sources(), vectors.size, sites, self.screened),
            seconds_for(vectors, 1),
        )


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

    @classmethod
    def given(cls, observed: Observations, *arguments: Any) -> "ConditionalSampler":
        return cls(observed.points, observed.values, observed.names, *arguments)

    def _plan(self, vectors: GaussianVectors) -> Plan:
        law = self.model._term_law()
        scan = ConditionalScan(law, self._values, self._names, self._method, self.sweeps)
        plan = scan.plan(
            self.model._screening(vectors, True, np.abs(self._values).max()), self.budget
        )
        self.sweeps = scan.sweeps
        return plan

    def _vectors(self) -> GaussianVectors:
        return self.model._vectors(self._sites, self.budget, self._points)

    def _stats(self, **counts: Any) -> SampleStats:
        chained = np.full(np.shape(counts["gaussian_vectors"]), self.sweeps is not None)[()]
        return SampleStats(**counts, markov_chain=chained)

    def _task(self) -> str:
        how = "exact"
        if self.sweeps is not None:
            how = f"by Gibbs sampling, a Markov chain of {self.sweeps:,} sweeps"
        return f" given {len(self._values):,} observed, {how}"
