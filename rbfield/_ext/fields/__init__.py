"""The compiled Gaussian samplers."""
