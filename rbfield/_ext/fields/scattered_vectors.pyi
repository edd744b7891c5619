from rbfield._base.checks import Floats, Ints
from rbfield._ext.profile_table import ProfileTable
from rbfield._ext.vectors import GaussianVectors

TAPS: int

class ScatteredVectors(GaussianVectors):
    def __init__(self, points: Floats, table: ProfileTable) -> None: ...

def add_blur(grids: Floats, corners: Ints, taps: Floats, out: Floats) -> None: ...
def add_sheared_blur(
    first_row: Ints, row_taps: Floats, corners: Ints, taps: Floats, grid: Floats, out: Floats
) -> None: ...
