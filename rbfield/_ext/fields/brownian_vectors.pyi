from rbfield._base.checks import Floats
from rbfield._ext.vectors import GaussianVectors

class BrownianVectors(GaussianVectors):
    def __init__(self, times: Floats, scale: float, origin: float) -> None: ...
