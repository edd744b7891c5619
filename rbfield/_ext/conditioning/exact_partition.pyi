from rbfield._base.checks import Floats
from rbfield._ext.conditioning.hitting_terms import HittingTerms
from rbfield._ext.stream import Stream
from rbfield.conditioning.blocks import Blocks
from rbfield.conditioning.stations import Stations

def partition_sums(weights: Floats) -> Floats: ...

class ExactTerms(HittingTerms):
    def __init__(self, stations: Stations, blocks: Blocks) -> None: ...
    def acceptance(self, stream: Stream, tries: int) -> float: ...
