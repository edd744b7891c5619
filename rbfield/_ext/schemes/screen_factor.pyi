from rbfield._base.checks import Floats, Ints
from rbfield._ext.vectors import GaussianVectors

class FactorAlgebra:
    def __init__(self, vectors: GaussianVectors, half_variance: Floats) -> None: ...
    def solved(
        self, near: Ints, normals: Floats, vector: Floats, centred: float, pull: float
    ) -> Floats: ...
