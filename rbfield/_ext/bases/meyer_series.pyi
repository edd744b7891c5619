from rbfield._base.checks import Floats, Ints
from rbfield._ext.knot_basis import KnotBasis

TABLE_SHAPE: tuple[int, int, int]
LOW_POWERS: int

class MeyerSeries(KnotBasis):
    @property
    def low(self) -> Floats: ...
    def _use(self, table: Floats, low: Floats) -> None: ...
    def _coarse_variance(self, levels: int, detail: Ints) -> Floats: ...
