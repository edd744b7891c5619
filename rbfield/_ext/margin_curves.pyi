from typing import Any

from rbfield._base.checks import Floats

def to_values(values: Floats, sites: Floats, curves: Any) -> None: ...
