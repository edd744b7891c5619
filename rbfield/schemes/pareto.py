"""Pareto processes: single terms, given that a risk of theirs exceeds 1."""

import math
from collections.abc import Callable

import numpy as np

from rbfield._base.budget import Budget, BudgetError
from rbfield._base.checks import Floats
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme, run_block
from rbfield._ext.schemes.pareto_events import BoundedLoop, EventLoop, MinimumLoop, SumLoop
from rbfield._ext.terms import Terms
from rbfield._ext.vectors import GaussianVectors
from rbfield.schemes.plan import Plan, seconds_for
from rbfield.schemes.risks import BoundedRisk
from rbfield.schemes.screening import Screening, screening_for

_NOTES = ("candidates",)
# A pilot ends once its weights add up to so many times the largest, or after so many seconds.
_PILOT_HITS, _PILOT_SECONDS, _PILOT_BYTES = 8, 1.0, 2**24
_CALL_SECONDS = 1e-5


class ParetoEvents(RecordScheme):
    """Draws log Y. The risk is a name, a row of the sites, or a bounded function."""

    max_stable = True
    _parameters = ("dof", "risk")

    def __init__(self, dof: float | None, risk: str | int | BoundedRisk) -> None:
        self.dof, self.risk = dof, risk

    def plan(self, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget) -> Plan:
        screening, risk = screening_for(vectors, self.dof, warm_up=False), self.risk
        index, seconds = np.asarray(vectors.index, np.intp), seconds_for(vectors, 1.5)
        if risk == "max" or isinstance(risk, BoundedRisk):
            return self._from_maximum(screening, budget)
        screens = screening.screens(0)
        if risk in ("sum", "mean"):

            def summed() -> SumLoop:
                loop = SumLoop(screens(), index, False)
                loop.weight = 1 if risk == "sum" else 1 / len(index)
                return loop

            return Plan(
                summed,
                seconds + 1e-8 * len(index),
                None,
                _NOTES,
                len(index) if risk == "sum" else 1,
            )
        site = index[[risk]] if isinstance(risk, int) else np.array([screening.centre])
        if risk != "min":
            return Plan(lambda: EventLoop(screens(), site, False), seconds, notes=_NOTES)
        pilot = _Pilot(vectors, EventLoop(screens(), site, False), seconds)
        seconds = pilot.seconds(lambda logs: np.exp(logs.min(axis=1) - logs[:, site[0]]), budget)
        return Plan(lambda: MinimumLoop(screens(), site, False), seconds, notes=_NOTES)

    def _from_maximum(self, screening: Screening, budget: Budget) -> Plan:
        vectors, risk = screening.vectors, self.risk
        # A survivor that fails wastes one of very few vectors, so the screen is the finer.
        screens = screening.screens(min(2 * screening.usual_neighbours(), 128))
        sites, index = np.arange(vectors.size), vectors.index
        seconds = seconds_for(vectors, 3) + 2e-7 * vectors.size / screening.groups()
        budget.require("a Pareto event at these sites", "Use fewer sites", seconds)
        if not isinstance(risk, BoundedRisk):
            return Plan(
                lambda: EventLoop(screens(), sites, True), seconds, None, _NOTES, vectors.size
            )

        def shapes(logs: Floats) -> Floats:
            return np.exp(logs[:, index] - logs.max(axis=1, keepdims=True))

        def bounded() -> BoundedLoop:
            loop = BoundedLoop(screens(), sites, True)
            loop.risk, loop.bound = lambda logs: risk(np.exp(logs[index])), risk.bound
            return loop

        pilot = _Pilot(vectors, EventLoop(screens(), sites, True), seconds + _CALL_SECONDS)
        risk.check(shapes(pilot.draw(3)))
        seconds = pilot.seconds(
            lambda logs: np.array([risk(y) for y in shapes(logs)]) / risk.bound, budget
        )
        return Plan(bounded, seconds, None, _NOTES, vectors.size * risk.bound)


class _Pilot:
    """Proposals from a fixed seed, each predicted to take `each` seconds. They are never used."""

    def __init__(self, vectors: GaussianVectors, loop: EventLoop, each: float) -> None:
        self.loop, self.each, self.terms = loop, each, Terms(vectors, np.empty(0), None, False)
        self.terms.seed((0, 0), 0, None)

    def draw(self, count: int) -> Floats:
        size = self.terms.size
        out, counts = np.empty((count, size)), np.empty((count, 1))
        run_block(
            self.loop,
            self.terms,
            np.arange(size, dtype=np.intp),
            np.zeros(size),
            np.empty(size),
            out,
            counts,
        )
        return out

    def seconds(self, chances: Callable[[Floats], Floats], budget: Budget) -> float:
        """The predicted time of an event, if each proposal is kept with these `chances`."""
        count, total, largest = 0, 0.0, 0.0
        while not count or (total <= _PILOT_HITS * largest and count * self.each < _PILOT_SECONDS):
            found = chances(self.draw(max(min(count, _PILOT_BYTES // (8 * self.terms.size)), 16)))
            count, total, largest = (
                count + len(found),
                total + found.sum(),
                max(largest, found.max()),
            )
        advice = "Use another risk, a tighter bound, or sites that depend on each other more"
        if not total > 1e-250 and budget.seconds < math.inf:
            raise BudgetError(
                f"this risk is zero in all of {count:,} trial events, so no time for one event can "
                f"be predicted. {advice}, or lift the limit with budget=rbfield.Budget(seconds=...)"
                " at infinity"
            )
        tries = count / max(total, 1e-250)
        budget.require(
            f"this risk keeps about one proposal in {tries:.3g}", advice, tries * self.each
        )
        return tries * self.each
