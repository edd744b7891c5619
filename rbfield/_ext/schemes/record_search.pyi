from rbfield._base.checks import Floats
from rbfield._ext.scheme import RecordScheme

EPOCHS: int

class RecordSearch:
    def __init__(
        self, spread: Floats, copies: float = 1.0, lifts: Floats | None = None
    ) -> None: ...

class RunningMaxLoop(RecordScheme):
    def __init__(self, spread: Floats) -> None: ...
