"""Weigh a structured sampler against a dense factor, and against the budget."""

from dataclasses import dataclass

from rbfield._base.budget import Budget
from rbfield._ext.fields.dense_vectors import vector_cost
from rbfield.fields.factoring import dense_setup_cost

# Set-up is weighed against this many vectors: some hundred samples, on a line and elsewhere.
VECTORS_ON_A_LINE, VECTORS = 500, 4000
# Up to this number of sites a factor is always cheaper.
_FEW = 400
# Even where the FFT is asked for, the search for an embedding must end soon.
_PATIENCE = 1000


@dataclass(frozen=True)
class Choice:
    """For `size` sites. With `always`, the user has asked for the structured sampler."""

    size: int
    budget: Budget
    always: bool

    @property
    def can_factor(self) -> bool:
        return self.budget.allows(*dense_setup_cost(self.size))

    @property
    def is_small(self) -> bool:
        return not self.always and self.size <= _FEW and self.can_factor

    def allows(
        self, what: str, setup: float, each: float, memory: float, count: int = VECTORS
    ) -> bool:
        """Whether to try a sampler that costs these nanoseconds. If nothing else can serve and it
        is over budget, refuse."""
        if not self.can_factor:
            self.budget.require(
                f"{self.size:,} sites are too many to factor, and {what}",
                "Use fewer sites, or a rougher or shorter-range model",
                1e-9 * setup,
                memory,
            )
            return True
        dense = 1e9 * dense_setup_cost(self.size)[0] + count * vector_cost(self.size, self.size)
        # Tiny grids are cheap either way.
        limit = max(_PATIENCE * dense, 3e10) if self.always else dense
        return self.budget.allows(1e-9 * setup, memory) and setup + count * each < limit
