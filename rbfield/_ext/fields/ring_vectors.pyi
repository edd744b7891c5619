from rbfield._base.checks import Floats
from rbfield._ext.vectors import GaussianVectors
from rbfield.lattice import Lattice

class RingVectors(GaussianVectors):
    def __init__(self, lattice: Lattice, table: Floats) -> None: ...
