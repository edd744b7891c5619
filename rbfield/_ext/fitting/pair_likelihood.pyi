from rbfield._base.checks import Floats, Ints

STUDENT_KNOTS: Floats

class PairLikelihood:
    def __init__(self, gumbel: Floats, level: float = ..., blocks: Ints | None = None) -> None: ...
    def use_student(
        self, dof: float, constant: float, d_constant: float, table: Floats
    ) -> None: ...
    def __call__(
        self,
        first: Ints,
        second: Ints,
        gamma: Floats,
        jacobian: Floats,
        dof_jacobian: Floats,
        quiet: Ints | None = None,
    ) -> tuple[float, Floats, Floats]: ...
