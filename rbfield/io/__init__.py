"""Site files in, and samples out."""
