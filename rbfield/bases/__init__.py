"""Series for X: the bases, bounds on their coefficients, and drawn terms."""

from rbfield._ext.bases.schauder import SchauderBasis
from rbfield._ext.basis import SeriesBasis
from rbfield.bases.fractional import FractionalBasis
from rbfield.bases.sheet import SheetBasis

__all__ = ["FractionalBasis", "SchauderBasis", "SeriesBasis", "SheetBasis"]
