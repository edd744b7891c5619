from rbfield._base.checks import Floats
from rbfield._ext.scheme import RecordScheme

EPOCHS: int

class RecordSearch:
    def __init__(
        self, spread: Floats, copies: float = 1.0, lifts: Floats | None = None, faint: float = 0.0
    ) -> None: ...

class RunningMaxLoop(RecordScheme):
    def __init__(self, spread: Floats, faint: float) -> None: ...
