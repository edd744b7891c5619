"""Files: sites, maxima and fits in, and samples and fits out."""

from rbfield.io.fit_file import SavedFit, read_fit, write_fit
from rbfield.io.record_files import read_maxima, read_records
from rbfield.io.site_file import SiteFile, read_sites

__all__ = [
    "SavedFit",
    "SiteFile",
    "read_fit",
    "read_maxima",
    "read_records",
    "read_sites",
    "write_fit",
]
