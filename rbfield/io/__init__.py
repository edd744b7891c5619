"""Site files in, and samples out."""

from rbfield.io.site_file import SiteFile, read_sites

__all__ = ["SiteFile", "read_sites"]
