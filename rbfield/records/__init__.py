"""Measurements by time and site, made once at the door, and what they say of the time observed."""

from rbfield.records.sources import as_records, records_at, sites_of
from rbfield.records.value import Records, Titles

__all__ = ["Records", "Titles", "as_records", "records_at", "sites_of"]
