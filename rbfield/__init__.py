"""Exact simulation of ``M(t) = sup_n {-log A_n + X_n(t) + mu(t)}``. Start at `BrownResnick`, or
at `Composer` to choose the parts."""

import os
from typing import TYPE_CHECKING

from rbfield import _moved
from rbfield._base import on_demand
from rbfield._base.budget import Budget, BudgetError
from rbfield._base.notes import DataWarning, FitWarning
from rbfield._base.parameters import Parameter
from rbfield._base.version import VERSION as __version__
from rbfield.bases import FractionalBasis, SchauderBasis, SeriesBasis, SheetBasis
from rbfield.catalogues import Catalogue, Events, Loss, LossTable
from rbfield.composer import Composer, brown_resnick
from rbfield.dependence import extremal_coefficient
from rbfield.fields import (
    BrownianMotion,
    BrownianSheet,
    FractionalBrownianMotion,
    GaussianField,
    MatrixField,
    VariogramField,
)
from rbfield.margins import GEV
from rbfield.models import (
    BrownResnick,
    ExtremalT,
    GaussianMaxima,
    MaxStableModel,
    Model,
    Schlather,
    SpectralModel,
)
from rbfield.path import Path
from rbfield.records import Records
from rbfield.renewals import (
    AlgorithmS,
    DeterministicRenewal,
    ExponentialRenewal,
    GammaRenewal,
    RenewalProcess,
    TiltedRenewal,
    TruncatedRenewal,
    WalkSample,
)
from rbfield.sampler import PathSampler, Sampler, SampleStats
from rbfield.schemes import (
    DiagonalRecords,
    LevelRecords,
    LogBoundary,
    RecordScheme,
    RunningMaxBoundary,
    ScreenedScan,
    Terms,
)
from rbfield.sites import Grid
from rbfield.variograms import (
    CauchyVariogram,
    ExponentialVariogram,
    MaternVariogram,
    NuggetVariogram,
    PoweredExponentialVariogram,
    PowerVariogram,
    SmithVariogram,
    SumVariogram,
    Variogram,
    as_variogram,
)

if TYPE_CHECKING:
    from rbfield import datasets, plot, testing
    from rbfield.fitting import Bootstrap, Check, GEVFit, ModelFit, block_maxima, fit_gev, fit_peaks
    from rbfield.io import (
        SavedFit,
        SiteFile,
        read_fit,
        read_maxima,
        read_records,
        read_sites,
        write_fit,
    )

__all__ = [
    "GEV",
    "AlgorithmS",
    "Bootstrap",
    "BrownResnick",
    "BrownianMotion",
    "BrownianSheet",
    "Budget",
    "BudgetError",
    "Catalogue",
    "CauchyVariogram",
    "Check",
    "Composer",
    "DataWarning",
    "DeterministicRenewal",
    "DiagonalRecords",
    "Events",
    "ExponentialRenewal",
    "ExponentialVariogram",
    "ExtremalT",
    "FitWarning",
    "FractionalBasis",
    "FractionalBrownianMotion",
    "GEVFit",
    "GammaRenewal",
    "GaussianField",
    "GaussianMaxima",
    "Grid",
    "LevelRecords",
    "LogBoundary",
    "Loss",
    "LossTable",
    "MaternVariogram",
    "MatrixField",
    "MaxStableModel",
    "Model",
    "ModelFit",
    "NuggetVariogram",
    "Parameter",
    "Path",
    "PathSampler",
    "PowerVariogram",
    "PoweredExponentialVariogram",
    "RecordScheme",
    "Records",
    "RenewalProcess",
    "RunningMaxBoundary",
    "SampleStats",
    "Sampler",
    "SavedFit",
    "SchauderBasis",
    "Schlather",
    "ScreenedScan",
    "SeriesBasis",
    "SheetBasis",
    "SiteFile",
    "SmithVariogram",
    "SpectralModel",
    "SumVariogram",
    "Terms",
    "TiltedRenewal",
    "TruncatedRenewal",
    "Variogram",
    "VariogramField",
    "WalkSample",
    "__version__",
    "as_variogram",
    "block_maxima",
    "brown_resnick",
    "datasets",
    "extremal_coefficient",
    "fit_gev",
    "fit_peaks",
    "get_include",
    "plot",
    "read_fit",
    "read_maxima",
    "read_records",
    "read_sites",
    "testing",
    "write_fit",
]

_FITTING = ("Bootstrap", "Check", "GEVFit", "ModelFit", "block_maxima", "fit_gev", "fit_peaks")
_FILES = (
    "SavedFit",
    "SiteFile",
    "read_fit",
    "read_maxima",
    "read_records",
    "read_sites",
    "write_fit",
)
on_demand.provide(
    __name__,
    {name: f"rbfield.{name}" for name in ("datasets", "io", "plot", "testing")}
    | dict.fromkeys(_FITTING, "rbfield.fitting")
    | dict.fromkeys(_FILES, "rbfield.io"),
)
_moved.install()


def get_include() -> str:
    """The folder of C headers, for compiling a Cython subclass against the .pxd files.

    Returns
    -------
    str
        A path for ``include_dirs``.

    Examples
    --------
    >>> import os
    >>> "random.h" in os.listdir(rb.get_include())
    True
    """
    return os.path.join(os.path.dirname(__file__), "_ext", "src")
