"""Pareto processes: single terms, given that a risk of theirs exceeds 1."""

import math
from collections.abc import Callable

import numpy as np

from rbfield._base.budget import Budget, BudgetError
from rbfield._base.checks import Floats
from rbfield._ext.scheme import run_block
from rbfield._ext.schemes.pareto_events import BoundedLoop, EventLoop, MinimumLoop, SumLoop
from rbfield._ext.terms import Terms
from rbfield._ext.vectors import GaussianVectors
from rbfield.schemes.plan import Plan, TermSupply, seconds_for
from rbfield.schemes.risks import BoundedRisk

_NOTES = ("candidates",)
# A pilot ends once its weights add up to so many times the largest, or after so many seconds.
_PILOT_HITS, _PILOT_SECONDS, _PILOT_BYTES = 8, 1.0, 2**24
_CALL_SECONDS = 1e-5


def plan_events(supply: TermSupply, risk: str | int | BoundedRisk, budget: Budget) -> Plan:
    """Return the plan that draws log Y. The risk is a name, a row of the sites, or a function."""
    if risk == "max" or isinstance(risk, BoundedRisk):
        return _from_maximum(supply, risk, budget)
    vectors, sources = supply.vectors, supply.sources(screened=False)
    size, index, seconds = (
        vectors.size,
        np.asarray(vectors.index, np.intp),
        seconds_for(vectors, 1.5),
    )
    if risk in ("sum", "mean"):

        def summed() -> SumLoop:
            loop = SumLoop(sources(), size, index, False)
            loop.weight = 1 if risk == "sum" else 1 / len(index)
            return loop

        intensity = len(index) if risk == "sum" else 1
        return Plan(summed, seconds + 1e-8 * len(index), None, _NOTES, intensity)
    site = index[[risk]] if isinstance(risk, int) else np.array([supply.centre])
    if risk != "min":
        return Plan(lambda: EventLoop(sources(), size, site, False), seconds, notes=_NOTES)
    pilot = _Pilot(vectors, EventLoop(sources(), size, site, False), seconds)
    seconds = pilot.seconds(lambda logs: np.exp(logs.min(axis=1) - logs[:, site[0]]), budget)
    return Plan(lambda: MinimumLoop(sources(), size, site, False), seconds, notes=_NOTES)


def _from_maximum(supply: TermSupply, risk: str | int | BoundedRisk, budget: Budget) -> Plan:
    vectors, sources = supply.vectors, supply.sources(screened=True)
    size, sites, index = vectors.size, np.arange(vectors.size), vectors.index
    seconds = seconds_for(vectors, 3) + supply.seconds_a_candidate * size / supply.groups()
    budget.require("a Pareto event at these sites", "Use fewer sites", seconds)
    if not isinstance(risk, BoundedRisk):
        return Plan(lambda: EventLoop(sources(), size, sites, True), seconds, None, _NOTES, size)

    def shapes(logs: Floats) -> Floats:
        return np.exp(logs[:, index] - logs.max(axis=1, keepdims=True))

    def bounded() -> BoundedLoop:
        loop = BoundedLoop(sources(), size, sites, True)
        loop.risk, loop.bound = lambda logs: risk(np.exp(logs[index])), risk.bound
        return loop

    pilot = _Pilot(vectors, EventLoop(sources(), size, sites, True), seconds + _CALL_SECONDS)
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
