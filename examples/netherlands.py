"""
Heat in the Netherlands
=======================

Heat in the Netherlands: return levels and a joint risk, from 60,000 exact fields.

The model is that of Oesting and Strokorb (Statistical Science 37, 2022), for 14-day maxima of
KNMI's summer temperatures. The site file has the columns x, y, gev_loc and region.
"""

import argparse

import numpy as np
from matplotlib import pyplot
from scipy import stats

import rbfield as rb

VARIOGRAM = rb.PowerVariogram(range=10.364271, smooth=1.267684)
GEV_SCALE, GEV_SHAPE = 3.798, -0.266
PERIODS_A_YEAR, HOT, REGIONS = 6, 38.0, ("SW", "SE", "NE")


def report(hottest: np.ndarray, all_hot: int) -> None:
    """Print each figure with its 95% interval. A T-year level is passed once in T years."""
    size, ordered = len(hottest), np.sort(hottest)
    for years in (10, 100, 1000):
        p = 1 - 1 / (PERIODS_A_YEAR * years)
        low, high = stats.binom.interval(0.95, size, p)
        if high >= size:
            print(f"{years}-year level of the hottest place: too few fields")
            continue
        level, interval = np.quantile(ordered, p), ordered[[int(low) - 1, int(high)]]
        print(f"{years}-year level of the hottest place: {level:.2f} C, in {interval.round(2)}")
    interval = np.round(stats.binomtest(all_hot, size).proportion_ci(), 4)
    print(
        f"{', '.join(REGIONS)} all pass {HOT:g} C in a period: {all_hot / size:.4f}, in {interval}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site_file")
    parser.add_argument("-n", "--size", type=int, default=60_000)
    parser.add_argument("--out", default="netherlands.png")
    args = parser.parse_args()

    table = rb.read_sites(args.site_file)
    margins = rb.GEV(table.numbers("gev_loc"), GEV_SCALE, GEV_SHAPE)
    inside = [np.array(table.text("region")) == region for region in REGIONS]
    sampler = rb.Composer(field=rb.VariogramField(VARIOGRAM)).algorithm_m(table.sites)

    hottest, all_hot, times_hot, example = [], 0, 0, None
    for z in sampler.batches(args.size, rng=1, margins=margins, workers=-1):
        hot = z > HOT
        joint = np.all([hot[:, sites].any(axis=1) for sites in inside], axis=0)
        hottest.append(z.max(axis=1))
        all_hot, times_hot = all_hot + int(joint.sum()), times_hot + hot.sum(axis=0)
        if example is None and joint.any():
            example = z[joint.argmax()].copy()
    report(np.concatenate(hottest), all_hot)

    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 4.5), layout="constrained")
    rb.plot.map(table.sites, 100 * times_hot / args.size, left, "% of periods", cmap="YlOrRd")
    left.set_title(f"Chance of passing {HOT:g} C")
    if example is not None:
        rb.plot.map(table.sites, example, right, "degrees C", cmap="YlOrRd")
        right.set_title("A period in which all three regions do")
    figure.savefig(args.out, dpi=110)
    print(f"saved {args.out}")


if __name__ == "__main__":
    main()
