from rbfield._base.checks import Floats
from rbfield._ext.vectors import GaussianVectors

class JoinedVectors(GaussianVectors):
    def __init__(self, inner: GaussianVectors, cross: Floats) -> None: ...
