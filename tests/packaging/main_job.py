"""What an installed rbfield must do with NumPy and SciPy alone. Run it outside the checkout."""

import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import rbfield as rb

package = Path(rb.__file__).parent
assert "site-packages" in package.parts, package
for shipped in ("py.typed", "_ext/renewal.pyi", "_ext/renewal.pxd", "_ext/src/random.h"):
    assert (package / shipped).exists(), shipped

sites, model = [[0, 0], [30, 40]], rb.PowerVariogram(25, 1)
z = rb.brown_resnick(sites, model, 50_000, rng=1, margins="frechet", workers=2)
assert abs((1 / z.max(axis=1)).mean() * 2 * stats.norm.cdf(1) - 1) < 5 / 50_000**0.5

composer = rb.Composer(field=rb.FractionalBrownianMotion(0.75), renewal=rb.GammaRenewal(2, 2))
assert np.isfinite(composer.algorithm_m(np.linspace(0.3, 1, 2000)).sample(20, rng=1)).all()
path = rb.Composer(basis=rb.SchauderBasis()).tes(0.1).sample(rng=1)
assert abs(path.integral() - path.refine(0.05).integral()) <= 0.15

path = rb.Composer(field=rb.FractionalBrownianMotion(0.75)).tes(0.1).sample(rng=1)
assert abs(path.integral() - path.refine(0.05).integral()) <= 0.15

stations = np.random.default_rng(1).random((12, 2))
data = rb.ExtremalT(rb.ExponentialVariogram(2), 3).sampler(stations).sample(300, rng=1)
fit, margins = rb.ExtremalT(rb.ExponentialVariogram(1), 1).fit(stations, data), rb.fit_gev(data)
assert fit.converged and margins.converged and abs(fit.params["dof"] - 3) < 2
grid = rb.Grid(*[np.linspace(0, 1, 50)] * 2)
assert np.isfinite(fit.model.conditional(grid, stations, data[0], margins.gev).sample(2, 1)).all()
assert fit.model.pareto(grid).sample(rng=1).max() > 1

with tempfile.TemporaryDirectory() as folder:
    (Path(folder) / "sites.csv").write_text("x,y\n0,0\n30,40\n")
    words = "simulate --sites sites.csv --range 25 --smooth 1 -n 50000 --seed 1 --out z.npy"
    subprocess.run(
        [Path(sysconfig.get_path("scripts"), "rbfield"), *words.split()], cwd=folder, check=True
    )
    assert np.array_equal(np.exp(np.load(Path(folder) / "z.npy")), z)

print(f"rbfield {rb.__version__} works on Python {sys.version.split()[0]}, NumPy {np.__version__}")
