import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=int(os.environ.get("RBFIELD_EXAMPLES", 60)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

DATA = Path(os.environ.get("RBFIELD_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture
def real_sites():
    def load(name):
        if not (DATA / name).exists():
            pytest.skip(f"{name} is absent; RBFIELD_DATA names its folder")
        return np.loadtxt(DATA / name, delimiter=",", skiprows=1, usecols=(0, 1))

    return load
