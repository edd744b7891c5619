"""CLIMADA's impacts of the catalogue that `write_files` wrote, against rbfield's losses."""

import numpy as np
import pandas as pd
from climada.engine import ImpactCalc
from climada.entity import Exposures, ImpactFunc, ImpactFuncSet
from climada.hazard import Hazard

own = np.load("losses.npz")
hazard = Hazard.from_xarray_raster("events.nc", "TR", "mm")
columns = {"longitude": own["lon"], "latitude": own["lat"], "value": own["exposure"]}
frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
levels, shares = own["damage"]
curve = ImpactFunc("TR", 1, intensity=levels, mdd=shares, paa=np.ones(len(levels)))
impact = ImpactCalc(Exposures(frame.assign(impf_TR=1)), ImpactFuncSet([curve]), hazard).impact()

# The file holds float32.
np.testing.assert_allclose(impact.at_event, own["losses"], rtol=1e-5, atol=1)
periods = np.array([1, 10, 100])
ranked = np.sort(own["losses"])[::-1][own["years"] // periods - 1]
np.testing.assert_allclose(impact.calc_freq_curve(periods).impact, ranked, rtol=1e-4)
print(f"{len(impact.at_event):,} event losses agree, and so does their curve.")

# These come from quadrature, and from a longer catalogue that was chosen by its loss.
error = np.sqrt(np.sum(impact.at_event**2)) / own["years"]
print(f"mean yearly loss: {impact.aai_agg:.0f} +- {error:.0f}, for {own['mean']:.0f}")
assert abs(impact.aai_agg - own["mean"]) < 4 * error
passed, expected = np.sum(impact.at_event > own["ten_years"]), own["years"] / 10
print(f"{passed} events pass the 10-year loss, for {expected:.0f}")
assert abs(passed - expected) < 4 * np.sqrt(expected)
