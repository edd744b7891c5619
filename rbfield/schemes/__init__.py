"""Rules for which terms can still matter."""

from rbfield._ext.scheme import RecordScheme
from rbfield._ext.terms import Terms
from rbfield.schemes.comparison_algorithms import DiekerMikosch, ExtremalFunctions
from rbfield.schemes.diagonal_records import DiagonalRecords
from rbfield.schemes.level_records import LevelRecords
from rbfield.schemes.log_boundary import LogBoundary
from rbfield.schemes.plan import plan_for
from rbfield.schemes.running_max import RunningMaxBoundary
from rbfield.schemes.scan import ScreenedScan
from rbfield.schemes.series_scheme import SeriesScheme

__all__ = [
    "DiagonalRecords",
    "DiekerMikosch",
    "ExtremalFunctions",
    "LevelRecords",
    "LogBoundary",
    "RecordScheme",
    "RunningMaxBoundary",
    "ScreenedScan",
    "SeriesScheme",
    "Terms",
    "plan_for",
]
