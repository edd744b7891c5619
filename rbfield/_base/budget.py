"""Limits on predicted work."""

import math
from dataclasses import dataclass

from rbfield._base.checks import positive
from rbfield._base.memory import usable_memory
from rbfield._base.plain import tagged


class BudgetError(RuntimeError):
    """Predicted time or memory is past the `Budget`. It is raised before the work starts.

    Examples
    --------
    >>> try:
    ...     rb.Composer(field=rb.BrownianMotion()).algorithm_m([1]).sample(10**12)
    ... except rb.BudgetError as error:
    ...     print(str(error).partition(":")[0])
    holding 1,000,000,000,000 samples at once
    """

    prediction = ""  # the part of the message that gives the cost and the limit


@tagged("budget")
@dataclass(frozen=True)
class Budget:
    """The most that one piece of work may be predicted to cost.

    Predictions count operations at fixed nominal speeds, so they are good to a small factor.
    Work that has started is never cut short.

    Parameters
    ----------
    seconds : float, default 300
        For a set-up, for one sample, and for one operation on a path.
    memory : float, optional
        In bytes. None is half of what this process may use. Either limit may be `math.inf`.

    Examples
    --------
    >>> rb.Composer(field=rb.BrownianMotion(), budget=rb.Budget(seconds=3600)).budget.seconds
    3600
    """

    seconds: float = 300.0
    memory: float | None = None

    def __post_init__(self) -> None:
        if self.seconds != math.inf:
            positive("seconds", self.seconds)
        if self.memory not in (None, math.inf):
            positive("memory", self.memory)

    @property
    def bytes(self) -> float:
        """The memory limit in force."""
        return usable_memory() / 2 if self.memory is None else self.memory

    def allows(self, seconds: float = 0.0, memory: float = 0.0) -> bool:
        """Whether the predicted cost is within both limits."""
        return seconds <= self.seconds and (not memory or memory <= self.bytes)

    def require(self, what: str, advice: str, seconds: float = 0.0, memory: float = 0.0) -> None:
        """Raise `BudgetError`, with the prediction and `advice`, unless the cost is allowed."""
        if self.allows(seconds, memory):
            return
        if memory > self.bytes:
            cost = f"{memory / 1e9:.3g} GB of memory, and the limit is {self.bytes / 1e9:.3g} GB"
            knob = "memory"
        else:
            cost = f"{seconds:.3g} seconds, and the limit is {self.seconds:.3g}"
            knob = "seconds"
        error = BudgetError(
            f"{what}: that is predicted to take {cost}. {advice}, "
            f"or raise the limit with budget=rbfield.Budget({knob}=...)"
        )
        error.prediction = f"is predicted to take {cost}"
        raise error


def capped_exp(x: float) -> float:
    """exp(x) for a cost prediction, which must stay finite to be printed."""
    return math.exp(min(x, 690.0))
