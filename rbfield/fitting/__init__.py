"""Estimates from maxima or from daily records: of the margins, and of a model's dependence."""

from typing import TYPE_CHECKING

from rbfield._base import on_demand

if TYPE_CHECKING:
    from rbfield.fitting.dependence.bootstrap import Bootstrap
    from rbfield.fitting.dependence.check import Check
    from rbfield.fitting.dependence.model_fit import ModelFit
    from rbfield.fitting.margins.blocks import block_maxima
    from rbfield.fitting.margins.gev import fit_gev
    from rbfield.fitting.margins.gev_fit import GEVFit
    from rbfield.fitting.margins.peaks import fit_peaks

__all__ = ["Bootstrap", "Check", "GEVFit", "ModelFit", "block_maxima", "fit_gev", "fit_peaks"]

on_demand.provide(
    __name__,
    {
        "Bootstrap": "rbfield.fitting.dependence.bootstrap",
        "Check": "rbfield.fitting.dependence.check",
        "ModelFit": "rbfield.fitting.dependence.model_fit",
        "block_maxima": "rbfield.fitting.margins.blocks",
        "fit_gev": "rbfield.fitting.margins.gev",
        "GEVFit": "rbfield.fitting.margins.gev_fit",
        "fit_peaks": "rbfield.fitting.margins.peaks",
    },
)
