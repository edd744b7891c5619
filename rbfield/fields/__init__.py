"""Gaussian fields, and their set-up at given sites."""

from rbfield._ext.field import GaussianField
from rbfield.fields.brownian import BrownianMotion, BrownianSheet, FractionalBrownianMotion
from rbfield.fields.builtin import prepare
from rbfield.fields.matrix import MatrixField
from rbfield.fields.variogram import VariogramField, as_field, located

__all__ = [
    "BrownianMotion",
    "BrownianSheet",
    "FractionalBrownianMotion",
    "GaussianField",
    "MatrixField",
    "VariogramField",
    "as_field",
    "located",
    "prepare",
]
