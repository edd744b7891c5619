from rbfield._base.checks import Floats
from rbfield._ext.vectors import GaussianVectors
from rbfield.lattice import Lattice

class BrownianVectors(GaussianVectors):
    def __init__(self, times: Floats, scale: float, origin: float) -> None: ...

class LatticeVectors(GaussianVectors):
    def __init__(self, lattice: Lattice, table: Floats) -> None: ...

class ProductVectors(GaussianVectors):
    def __init__(self, points: Floats, scale: float) -> None: ...
