"""Paths of TES."""

from rbfield.path.path import Path

__all__ = ["Path"]
