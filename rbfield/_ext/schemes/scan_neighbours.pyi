from rbfield._base.checks import Floats, Ints
from rbfield._ext.vectors import GaussianVectors
from rbfield.lattice import Lattice

class Neighbours:
    @property
    def order(self) -> Ints: ...
    def __init__(self, order: Ints) -> None: ...
    def listed(self, most: int) -> Ints: ...

class ListedNeighbours(Neighbours):
    def __init__(self, order: Ints, lists: Ints) -> None: ...

class MatrixNeighbours(Neighbours):
    def __init__(self, gamma: Floats, first: Ints) -> None: ...

class LatticeNeighbours(Neighbours):
    def __init__(
        self, lattice: Lattice, level: Ints, strides: Ints, stencils: Ints, near: int, far: int
    ) -> None: ...

class StationsFirst(Neighbours):
    def __init__(
        self, inner: Neighbours, vectors: GaussianVectors, stations: Ints, most: int
    ) -> None: ...
