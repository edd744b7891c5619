"""Names that are imported when they are first used, so that a program pays only for its own."""

import importlib
import sys
from collections.abc import Mapping
from typing import Any


def provide(module: str, homes: Mapping[str, str]) -> None:
    """Give a module these names, each from its home, which may be a module of that very name."""
    own = vars(sys.modules[module])

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home = importlib.import_module(homes[name])
        own[name] = home if homes[name] == f"{module}.{name}" else getattr(home, name)
        return own[name]

    own.update(__getattr__=find, __dir__=lambda: sorted({*own, *homes}))
