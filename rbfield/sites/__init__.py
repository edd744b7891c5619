"""Sites as users hold them, and one set of rules for files, frames and arrays."""

from rbfield.sites.checked import Sites
from rbfield.sites.grid import Grid
from rbfield.sites.sources import as_sites

__all__ = ["Grid", "Sites", "as_sites"]
