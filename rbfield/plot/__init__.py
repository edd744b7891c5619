"""Matplotlib plots. Each draws on `ax`, or on a new figure, and returns the axes."""

from rbfield.figures.dependence import extremal_coefficient
from rbfield.figures.exceedances import chi
from rbfield.plot.conditioned import conditional
from rbfield.plot.lines import band, path
from rbfield.plot.maps import map
from rbfield.plot.quantiles import qq
from rbfield.plot.thresholds import thresholds

__all__ = ["band", "chi", "conditional", "extremal_coefficient", "map", "path", "qq", "thresholds"]
