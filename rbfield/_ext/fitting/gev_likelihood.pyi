from typing import Any

from rbfield._base.checks import Floats, Ints

MOST_COEFFICIENTS: int

class GEVLikelihood:
    def __init__(
        self,
        values: Floats,
        counts: Floats,
        exposures: Floats,
        years: Ints,
        by_site: Floats,
        by_year: Floats,
        kinds: Ints,
    ) -> None: ...
    def maximise(
        self, x: Floats, sites: Ints | None = None, gumbel: float = ..., levels: Any = None
    ) -> tuple[Floats, Floats, Any]: ...
    def by_sites(self, x: Floats) -> tuple[Floats, Floats, Floats]: ...
