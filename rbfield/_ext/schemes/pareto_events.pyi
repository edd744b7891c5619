from collections.abc import Callable

from rbfield._base.checks import Floats, Ints
from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.term_source import TermSource
from rbfield._ext.terms import Terms

class EventLoop(RecordScheme):
    source: TermSource
    def thin(
        self, terms: Terms, start: int, end: int, out: Floats, numbers: Ints
    ) -> tuple[int, int]: ...
    def __init__(self, source: TermSource, size: int, sites: Ints, first: bool) -> None: ...

class SumLoop(EventLoop):
    weight: float

class MinimumLoop(EventLoop): ...

class BoundedLoop(EventLoop):
    risk: Callable[[Floats], float]
    bound: float
