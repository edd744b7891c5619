from rbfield._base.checks import Ints
from rbfield._ext.scheme import RecordScheme
from rbfield.conditioning.stations import Stations

class HittingTerms:
    def __init__(self, stations: Stations) -> None: ...

class ConditionalLoop(RecordScheme):
    def __init__(
        self, hitting: HittingTerms, scan: RecordScheme, sites: Ints, stations: Stations
    ) -> None: ...
