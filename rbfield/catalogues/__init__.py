"""The events of many years, what they cost, and the curves of those losses."""

from rbfield.catalogues.catalogue import Catalogue, Events
from rbfield.catalogues.choosing import catalogue_by_period, catalogue_of
from rbfield.catalogues.loss import Loss
from rbfield.catalogues.table import LossTable

__all__ = ["Catalogue", "Events", "Loss", "LossTable", "catalogue_by_period", "catalogue_of"]
