from rbfield._base.checks import Floats, Ints
from rbfield._ext.schemes.scan_neighbours import Neighbours

class TreeNeighbours(Neighbours):
    def __init__(self, points: Floats, order: Ints, listed: Ints, near: int, far: int) -> None: ...
