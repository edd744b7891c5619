from rbfield._base.checks import Floats, Ints
from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.stream import Stream
from rbfield._ext.vectors import GaussianVectors
from rbfield.lattice import Lattice

class RingVectors(GaussianVectors):
    def __init__(self, lattice: Lattice, table: Floats) -> None: ...

def draw_spectra(
    stream: Stream,
    factors: Floats,
    ranks: Ints,
    orders: Ints,
    out: Floats,
    forms: PackedMatrix | None,
) -> Floats | None: ...
