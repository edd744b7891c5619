from rbfield._base.checks import Floats, Ints
from rbfield._ext.profile_table import ProfileTable
from rbfield._ext.vectors import GaussianVectors

TAPS: int

class ScatteredVectors(GaussianVectors):
    def __init__(self, points: Floats, table: ProfileTable) -> None: ...

def add_blur(grids: Floats, corners: Ints, taps: Floats, out: Floats) -> None: ...
