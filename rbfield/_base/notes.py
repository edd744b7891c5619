"""Messages about doubtful input."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

_SHOWN = 5


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in rbfield the doubt arose."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "rbfield":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def some(items: Sequence[Any] | Any, form: str = "{!r}") -> str:
    """The first few items, and how many more there are."""
    first = [item.item() if hasattr(item, "item") else item for item in items[:_SHOWN]]
    more = f" and {len(items) - _SHOWN:,} more" if len(items) > _SHOWN else ""
    return ", ".join(form.format(item)[:60] for item in first) + more
