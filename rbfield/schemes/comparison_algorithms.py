"""The two exact algorithms that the paper compares itself with."""

import math

from rbfield._base.budget import Budget
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.comparison_algorithms import DiekerMikoschLoop, ExtremalFunctionsLoop
from rbfield._ext.schemes.term_source import TiltedSource
from rbfield._ext.vectors import GaussianVectors
from rbfield.schemes.plan import Plan, seconds_for


def _checked_seconds(name: str, vectors: GaussianVectors, count: float, budget: Budget) -> float:
    seconds = seconds_for(vectors, count)
    budget.require(
        f"{name} needs about {count:.3g} Gaussian vectors a sample",
        "Use algorithm_m, whose ScreenedScan has the same law",
        seconds,
    )
    return seconds


class ExtremalFunctions(RecordScheme):
    """Dombry, Engelke and Oesting (2016): d vectors a sample, on average."""

    max_stable = True

    def plan(self, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget) -> Plan:
        seconds = _checked_seconds("extremal_functions", vectors, vectors.size, budget)
        return Plan(lambda: ExtremalFunctionsLoop(TiltedSource()), seconds)


class DiekerMikosch(RecordScheme):
    """Dieker and Mikosch (2015): ``d E exp(-min M)`` vectors a sample."""

    max_stable = True

    def plan(self, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget) -> Plan:
        factor = 1 + min(math.log(vectors.size), math.sqrt(vectors.column(0).max()))
        seconds = _checked_seconds("dieker_mikosch", vectors, factor * vectors.size, budget)
        return Plan(lambda: DiekerMikoschLoop(TiltedSource()), seconds)
