from rbfield._base.checks import Floats
from rbfield._ext.vectors import GaussianVectors

SELDOM_BELOW: float

class Link: ...

class Centring:
    spread: float
    jitter: float
    @property
    def half_variance(self) -> Floats: ...
    def __init__(self, vectors: GaussianVectors, steps: int) -> None: ...

class AdditiveLink(Link):
    def __init__(self, centring: Centring) -> None: ...
