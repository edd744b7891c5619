"""Checks to run on your own field, renewal, scheme or model. A failed one raises AssertionError."""

from rbfield.testing.models import check_model
from rbfield.testing.parts import check_field, check_renewal
from rbfield.testing.schemes import check_scheme

__all__ = ["check_field", "check_model", "check_renewal", "check_scheme"]
