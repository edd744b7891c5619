from rbfield._base.checks import Floats, Ints
from rbfield._ext.basis import SeriesBasis

class KnotBasis(SeriesBasis):
    @property
    def dimension(self) -> int: ...

def address_of(cell: float) -> int: ...

class KeyedTerms:
    def __init__(
        self,
        basis: KnotBasis,
        key: tuple[int, int],
        levels: int,
        coarse_detail: Ints,
        limits: Floats,
        places: Ints,
        per_epoch: int,
        indices: Floats,
        addresses: Ints,
        values: Floats,
    ) -> None: ...
    def tiles(
        self, terms: Floats, corners: Floats, level: int, depth: int, detail: Ints
    ) -> Floats: ...
    def sums(
        self, terms: Floats, owner: Ints, points: Floats, rows: int, detail: Ints
    ) -> Floats: ...
