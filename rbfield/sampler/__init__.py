"""What users hold: seeds, blocks, threads, margins and results."""

from rbfield.sampler.at_sites import Sampler
from rbfield.sampler.paths import PathSampler
from rbfield.sampler.stats import SampleStats

__all__ = ["PathSampler", "SampleStats", "Sampler"]
