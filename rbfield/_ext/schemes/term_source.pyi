from collections.abc import Callable
from typing import Any

from rbfield._base.checks import Floats, Ints
from rbfield._ext.schemes.neighbour_screen import Screen
from rbfield._ext.terms import Terms

class TermSource:
    def entered(self, ceiling: Floats) -> Floats: ...
    def draw(
        self, terms: Terms, sites: Ints, values: Floats, ceiling: Floats | None, out: Floats
    ) -> tuple[Ints, int]: ...

class ScreenedSource(TermSource):
    def __init__(self, screen: Screen) -> None: ...

class TiltedSource(TermSource): ...

class CalledSource(TermSource):
    def __init__(self, function: Callable[[Ints, Any], Floats], size: int) -> None: ...
