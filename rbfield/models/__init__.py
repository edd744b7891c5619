"""Named models: fit, simulate, condition."""

from typing import Any

from rbfield.models.base import MaxStableModel
from rbfield.models.catalogue import Catalogue, Events
from rbfield.models.processes import BrownResnick, ExtremalT, Schlather

# By the names that the command and stored fits use.
PROCESSES: dict[str, Any] = {
    "brown-resnick": BrownResnick,
    "extremal-t": ExtremalT,
    "schlather": Schlather,
}

__all__ = [
    "PROCESSES",
    "BrownResnick",
    "Catalogue",
    "Events",
    "ExtremalT",
    "MaxStableModel",
    "Schlather",
]
