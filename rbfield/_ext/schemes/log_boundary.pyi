from rbfield._base.checks import Floats
from rbfield._ext.scheme import RecordScheme

def log_n0(size: float, sigma: float, a: float, C: float, delta: float) -> float: ...

class LogBoundaryLoop(RecordScheme):
    def __init__(self, spread: Floats, sigma: float, a: float, C: float, delta: float) -> None: ...
