"""The pictures that fits offer. `rbfield.plot`, which lies above them, puts them here."""

from collections.abc import Callable
from typing import Any

PLOTS: dict[str, Callable[..., Any]] = {}
