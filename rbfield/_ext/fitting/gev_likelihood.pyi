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
    def by_years(self, x: Floats, site: int | None = None) -> tuple[float, Floats, Floats]: ...
