from rbfield._base.checks import Floats
from rbfield._ext.schemes.link import Link
from rbfield._ext.schemes.scan_neighbours import Neighbours
from rbfield._ext.vectors import GaussianVectors

class Screen:
    def __init__(
        self,
        vectors: GaussianVectors,
        neighbours: Neighbours,
        link: Link,
        half_variance: Floats,
        most: int,
        cache_bytes: int,
    ) -> None: ...
