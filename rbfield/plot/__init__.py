"""Matplotlib plots. Each draws on `ax`, or on a new figure, and returns the axes."""

from rbfield.fitting import pictures
from rbfield.plot.conditioned import conditional
from rbfield.plot.dependence import extremal_coefficient
from rbfield.plot.lines import band, path
from rbfield.plot.maps import map
from rbfield.plot.quantiles import qq

__all__ = ["band", "conditional", "extremal_coefficient", "map", "path", "qq"]

pictures.PLOTS["dependence"] = extremal_coefficient
