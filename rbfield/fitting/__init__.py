"""Estimates from maxima or from daily records: of the margins, and of a model's dependence."""

from rbfield.fitting.blocks import block_maxima
from rbfield.fitting.bootstrap import Bootstrap
from rbfield.fitting.gev import fit_gev
from rbfield.fitting.gev_fit import GEVFit
from rbfield.fitting.model_fit import ModelFit
from rbfield.fitting.peaks import fit_peaks

__all__ = ["Bootstrap", "GEVFit", "ModelFit", "block_maxima", "fit_gev", "fit_peaks"]
