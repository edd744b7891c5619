from rbfield._base.checks import Floats, Ints

def bounded_normals(
    key: tuple[int, int],
    row: int,
    indices: Floats,
    limits: Floats,
    rho: float,
    term: Ints,
    cell: Floats,
) -> Floats: ...
def uniforms(
    key: tuple[int, int], row: int, indices: Floats, term: Ints, cell: Floats, attempt: int
) -> Floats: ...
