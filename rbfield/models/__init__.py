"""The families of models, a file each: its parameters, its terms, and the law of its pairs."""

from rbfield.models.base import MaxStableModel, Model
from rbfield.models.brown_resnick import BrownResnick
from rbfield.models.extremal_t import ExtremalT, Schlather
from rbfield.models.gaussian_maxima import GaussianMaxima
from rbfield.models.spectral import SpectralModel

# By the names that the command and stored fits use.
PROCESSES: dict[str, type[Model]] = {
    "brown-resnick": BrownResnick,
    "extremal-t": ExtremalT,
    "schlather": Schlather,
    "gaussian-maxima": GaussianMaxima,
}

__all__ = [
    "PROCESSES",
    "BrownResnick",
    "ExtremalT",
    "GaussianMaxima",
    "MaxStableModel",
    "Model",
    "Schlather",
    "SpectralModel",
]
