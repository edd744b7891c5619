from rbfield._base.checks import Floats
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.neighbour_screen import Screen
from rbfield._ext.vectors import GaussianVectors

class Centring:
    @property
    def half_variance(self) -> Floats: ...
    def __init__(self, vectors: GaussianVectors, steps: int) -> None: ...

class ScanLoop(RecordScheme):
    def __init__(
        self, centring: Centring, screen: Screen, visits: Floats, crowd: float
    ) -> None: ...
