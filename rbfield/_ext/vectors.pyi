from typing import Any

from rbfield._base.checks import Floats, Ints
from rbfield._ext.stream import Stream

def aligned_empty(count: int) -> Floats: ...
def batch_for(size: int) -> int: ...

class GaussianVectors:
    self_contained: bool
    padding: int
    scratch: int
    batch: int
    granule: int
    cost: float
    resolution: float
    method: str
    index: Ints
    variance: Any
    lattice: Any
    source: Any
    def __init__(self, size: int) -> None: ...
    @property
    def size(self) -> int: ...
    def sample(self, count: int, stream: Stream) -> Floats: ...
    def faint_variance(self) -> float: ...
    def between(self, first: Ints, second: Ints) -> Floats: ...
    def column(self, site: int) -> Floats: ...
