"""
Storms that move
================

Time is a third coordinate. The variogram takes the lag (x - 1.5 t, y, 0.3 t), so that a storm
drifts east by 1.5 cells a step while it slowly changes.
"""

import numpy as np
from matplotlib import pyplot

import rbfield as rb

drift = [[1, 0, -1.5], [0, 1, 0], [0, 0, 0.3]]
model = rb.BrownResnick(rb.PowerVariogram(8, 1.2, transform=drift))
field = model.sampler(rb.Grid(np.arange(40), np.arange(30), np.arange(0, 8, 2))).sample(rng=1)

axes = pyplot.subplots(1, 4, figsize=(12, 2.5), layout="compressed", sharey=True)[1]
for step, ax in enumerate(axes):
    ax.imshow(field[..., step].T, origin="lower", vmin=field.min(), vmax=field.max())
    ax.set_title(f"t = {2 * step}")
first, later = field[:-3, :, :-1], field[3:, :, 1:]
print(f"The mean change in a step is {np.abs(later - first).mean():.2f} along the drift,")
print(f"and {np.abs(np.diff(field)).mean():.2f} at a fixed place")
pyplot.show()
