from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.neighbour_screen import Screen

class ScanLoop(RecordScheme):
    def __init__(self, screen: Screen, crowd: float, fixed: int) -> None: ...
