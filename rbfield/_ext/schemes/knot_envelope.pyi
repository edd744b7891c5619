from collections.abc import Callable
from typing import Any

from rbfield._base.checks import Floats
from rbfield._ext.knot_basis import KeyedTerms
from rbfield._ext.schemes.path_envelope import Envelope

class KnotEnvelope(Envelope):
    def __init__(
        self, terms: KeyedTerms, depth: int, bottoms: Callable[[Any], Floats], loss: float
    ) -> None: ...
    def reach(self, n: float) -> float: ...
    def offer(self, n: float, log_arrival: float, slack: float) -> None: ...
    def survivors(self) -> Floats: ...
