from collections.abc import Callable

from rbfield._base.checks import Floats

def tabulate(
    function: Callable[[Floats], Floats], least: float, most: float, checked: bool = True
) -> ProfileTable: ...

class ProfileTable:
    error: float
    def __call__(self, x: Floats) -> Floats: ...
