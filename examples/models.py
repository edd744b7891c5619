"""
Three models, and their events
==============================

Above, a yearly maximum of each model, which is made of several storms. Below, one threshold event
of each, given that its mean over the square is extreme.
"""

import numpy as np
from matplotlib import pyplot

import rbfield as rb

MODELS = [
    rb.BrownResnick(rb.PowerVariogram(0.3, 1.5)),
    rb.ExtremalT(rb.MaternVariogram(0.3, 1), dof=4),
    rb.Schlather(rb.MaternVariogram(0.1, 1)),
]


def main() -> None:
    grid = rb.Grid(*[np.linspace(0, 1, 128)] * 2)
    _, axes = pyplot.subplots(2, 3, figsize=(11, 6), layout="compressed")
    for model, (above, below) in zip(MODELS, axes.T, strict=True):
        rb.plot.map(grid, model.sampler(grid).sample(rng=1), above, "Gumbel scale")
        event = model.pareto(grid, risk="mean").sample(rng=1)
        rb.plot.map(grid, event, below, "Pareto scale", cmap="magma")
        above.set_title(type(model).__name__)
        print(f"{model}: {model.extremal_coefficient(0.2):.2f} at a distance of 0.2")
    pyplot.show()


if __name__ == "__main__":
    main()
