"""Named models: fit, simulate, condition."""

from rbfield.models.base import MaxStableModel
from rbfield.models.processes import BrownResnick, ExtremalT, Schlather

__all__ = ["BrownResnick", "ExtremalT", "MaxStableModel", "Schlather"]
