"""Series for X on [0, 1]: the bases, bounds on their coefficients, and drawn terms."""

from rbfield._ext.bases.schauder import SchauderBasis
from rbfield._ext.basis import SeriesBasis

__all__ = ["SchauderBasis", "SeriesBasis"]
