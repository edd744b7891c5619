"""What was pickled in each stored format still opens.

The files in stored/ never change. A new format adds one: python -m tests.test_stored.
"""

import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rbfield as rb
from rbfield._base.version import FORMAT
from rbfield._moved import MOVED
from tests import oracles
from tests.parts import Flat, power, square

FOLDER, T = Path(__file__).parent / "stored", np.array([0, 0.1, 1 / 3, 0.5, 0.77, 1])


def samplers():
    steps = rb.TruncatedRenewal(rb.TiltedRenewal(rb.GammaRenewal(2, 1), 1), 2)
    model = rb.MaternVariogram(0.2, 1, ratio=2) + rb.PowerVariogram(2, 1, nugget=0.1)
    return {
        "dense": rb.Composer(field=power(1, 1.5), drift=T).algorithm_m(T),
        "FFT": rb.Composer(field=rb.VariogramField(model, method="fft")).algorithm_m(square(3)),
        "sheet": rb.Composer(field=rb.BrownianSheet()).extremal_functions(square(3)),
        "matrix": rb.Composer(field=rb.MatrixField(covariance=np.eye(2))).dieker_mikosch(),
        "steps": rb.Composer(field=rb.BrownianMotion(), renewal=steps).algorithm_m(T),
        "paper": rb.Composer(field=rb.BrownianMotion(0.3), scheme=rb.LogBoundary()).algorithm_m(T),
    }


def path_samplers():
    return {
        "levels": rb.Composer(basis=rb.SchauderBasis(0.5, 0.5), scheme=rb.LevelRecords(9, 3)),
        "uniform": rb.Composer(basis=rb.SchauderBasis(0.8, 0.3, Flat()), drift=1),
        "diagonal": rb.Composer(basis=rb.SchauderBasis(scale=0.05), scheme=rb.DiagonalRecords()),
    }


def readings(path):
    return [*path(T), *path.refine(1e-8)(T), path.integral(), path.maximum(), path.error_bound]


@pytest.mark.skipif(np.__version__.startswith("1."), reason="the files hold NumPy 2 arrays")
@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_format_opens(version):
    stored = pickle.loads(lzma.decompress((FOLDER / f"format-{version}.pickle.xz").read_bytes()))
    for name, fresh in samplers().items():
        old, new = (each.sample(2000, seed) for seed, each in enumerate([stored[name], fresh]))
        oracles.agrees(oracles.same_law(old.reshape(2000, -1), new.reshape(2000, -1)))
    for sampler, path, values in stored["paths"]:
        np.testing.assert_allclose(readings(path), values, rtol=0, atol=1e-12)
        assert sampler.sample(rng=1).error_bound <= 0.2


@pytest.mark.parametrize(("old", "new"), MOVED)
def test_a_moved_class_opens_in_a_fresh_process(old, new):
    names = MOVED[old, new]
    stored = [f"crbfield.{old}\n{name}\n.".encode() for name in names]
    code = f"import pickle; print(*(pickle.loads(each).__module__ for each in {stored}))"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=FOLDER.parents[1], text=True)
    assert found.split() == [f"rbfield.{new}"] * len(names)


if __name__ == "__main__":
    drawn = [(sampler := c.tes(0.2), sampler.sample(rng=1)) for c in path_samplers().values()]
    paths = [(sampler, path, list(map(float, readings(path)))) for sampler, path in drawn]
    with open(FOLDER / f"format-{FORMAT}.pickle.xz", "xb") as file:
        file.write(lzma.compress(pickle.dumps(samplers() | {"paths": paths})))
