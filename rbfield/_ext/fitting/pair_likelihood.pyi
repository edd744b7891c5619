from rbfield._base.checks import Floats, Ints

class PairLikelihood:
    def __init__(self, gumbel: Floats, level: float = ..., blocks: Ints | None = None) -> None: ...
    def use(self, shared: float) -> None: ...
    def __call__(
        self,
        first: Ints,
        second: Ints,
        gamma: Floats,
        jacobian: Floats,
        shared_jacobian: Floats,
        quiet: Ints | None = None,
    ) -> tuple[float, Floats, Floats]: ...
