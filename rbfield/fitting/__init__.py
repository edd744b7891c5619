"""Estimates from maxima: of the margins, and of a model's dependence."""

from rbfield.fitting.gev import fit_gev
from rbfield.fitting.gev_fit import GEVFit
from rbfield.fitting.model_fit import ModelFit

__all__ = ["GEVFit", "ModelFit", "fit_gev"]
