from rbfield._base.checks import Floats
from rbfield._ext.fields.packed_matrix import PackedMatrix
from rbfield._ext.vectors import GaussianVectors

class JoinedVectors(GaussianVectors):
    @property
    def inner(self) -> GaussianVectors: ...
    def __init__(self, inner: GaussianVectors, cross: Floats, residual: PackedMatrix) -> None: ...
