"""`write FILE` stores an object of each kind, and `read FILE` checks them on this platform."""

import pickle
import sys
from pathlib import Path

import numpy as np
from scipy import stats

import rbfield as rb

SITES, TIMES = np.random.default_rng(1).random((600, 2)), np.linspace(0, 1, 33)
MODEL, BOUNDED = rb.BrownResnick(rb.PowerVariogram(1, 1)), rb.ExponentialVariogram(1)


def write(file):
    data = MODEL.sampler(SITES[:12]).sample(60, 1)
    fit, margins = MODEL.fit(SITES[:12], data), rb.fit_gev(data)
    rb.write_fit(file + ".json", fit, margins)
    grid, fbm = rb.Grid(TIMES, TIMES), rb.Composer(field=rb.FractionalBrownianMotion(0.7))
    samplers = [
        MODEL.sampler(SITES),
        MODEL.sampler(grid),
        rb.Schlather(BOUNDED).sampler(SITES[:9]),
        rb.ExtremalT(BOUNDED, 3).sampler(grid),
    ]
    others = [
        MODEL.pareto(grid, "mean"),
        MODEL.conditional(SITES[20:40], SITES[:5], data[0, :5]),
        MODEL.conditional(SITES[20:40], SITES[:5], data[0, :5], method="gibbs", sweeps=9),
        fbm.algorithm_m(TIMES[8:]),
    ]
    paths = [c.tes(0.3).sample(rng=1) for c in (fbm, rb.Composer(basis=rb.SchauderBasis()))]
    known = [path(TIMES) for path in paths], fit.params, margins.return_level(50)
    catalogue = MODEL.catalogue(SITES[:9], 2)
    Path(file).write_bytes(pickle.dumps((samplers, others, paths, fit, margins, catalogue, known)))


def read(file):
    samplers, others, paths, fit, margins, catalogue, known = pickle.loads(Path(file).read_bytes())
    for sampler in samplers:
        last = sampler.sample(150, 1, margins="gumbel").reshape(150, -1)[:, -1]
        assert stats.kstest(last, "gumbel_r").pvalue > 1e-4, sampler
    assert all(np.isfinite(sampler.sample(3, 1)).all() for sampler in others)
    assert 0 < len(catalogue.sample(50, 1)) < 9 * 50
    np.testing.assert_allclose([path(TIMES) for path in paths], known[0], atol=1e-9)
    assert fit.params == known[1] and rb.read_fit(file + ".json").model == fit.model
    np.testing.assert_allclose(margins.return_level(50), known[2])
    print(f"{file} opens on {sys.platform}, with {rb.__file__}")


for action, name in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
    {"write": write, "read": read}[action](name)
