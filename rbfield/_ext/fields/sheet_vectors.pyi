from rbfield._base.checks import Floats
from rbfield._ext.vectors import GaussianVectors

class ProductVectors(GaussianVectors):
    def __init__(self, points: Floats, scale: float) -> None: ...
