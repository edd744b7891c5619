"""Estimates from maxima or from daily records: of the margins, and of a model's dependence."""

from rbfield.fitting.dependence.bootstrap import Bootstrap
from rbfield.fitting.dependence.check import Check
from rbfield.fitting.dependence.model_fit import ModelFit
from rbfield.fitting.margins.blocks import block_maxima
from rbfield.fitting.margins.gev import fit_gev
from rbfield.fitting.margins.gev_fit import GEVFit
from rbfield.fitting.margins.peaks import fit_peaks

__all__ = ["Bootstrap", "Check", "GEVFit", "ModelFit", "block_maxima", "fit_gev", "fit_peaks"]
