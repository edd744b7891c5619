"""
Whole paths
===========

With fractional Brownian input on [0, 1], and with the Brownian sheet on the unit square. The true
field is within the stated bound everywhere, and refining stays on the same path.
"""

from matplotlib import pyplot

import rbfield as rb


def main() -> None:
    _, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="compressed")
    path = rb.Composer(field=rb.FractionalBrownianMotion(0.6)).tes(0.1).sample(rng=1)
    rb.plot.band(path, left).set_title("fBm input, H = 0.6")
    for each in (path, path.refine(0.02)):
        bound, area, top = each.error_bound, each.integral(), each.maximum()
        print(f"within {bound:.3f}: integral {area:.4f}, maximum {top:.4f}")
    sheet = rb.Composer(field=rb.BrownianSheet(0.7)).tes(0.01).sample(rng=1)
    rb.plot.band(sheet, right, points=1200).set_title("Brownian-sheet input")
    pyplot.show()


if __name__ == "__main__":
    main()
