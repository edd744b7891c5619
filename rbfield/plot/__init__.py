"""Matplotlib plots. Each draws on `ax`, or on a new figure, and returns the axes."""

from rbfield.fitting import pictures
from rbfield.plot.conditioned import conditional
from rbfield.plot.dependence import extremal_coefficient
from rbfield.plot.exceedances import chi
from rbfield.plot.levels import return_levels
from rbfield.plot.lines import band, path
from rbfield.plot.maps import map
from rbfield.plot.quantiles import qq

__all__ = ["band", "chi", "conditional", "extremal_coefficient", "map", "path", "qq"]

pictures.PLOTS.update(dependence=extremal_coefficient, levels=return_levels, chi=chi)
