"""
Your own scheme
===============

A scheme of your own, exact for any arrivals, from the public methods of `Terms`.
"""

import numpy as np
from matplotlib import pyplot
from scipy.special import ndtr, ndtri

import rbfield as rb


class DoublingBlocks(rb.RecordScheme):
    """Draw terms plainly until records are rare, then look for them in blocks [n, 2 n).

    Past the last passage A_k > gamma k, so a term k >= n matters only if X_k > top + log(gamma n)
    at some site, whose chance is at most q. Each k is proposed with probability q, and a proposal
    is kept with probability 1 / (the sites exceeded), which leaves it its true law.
    """

    def sample(self, terms: rb.Terms) -> np.ndarray:
        rng, sigma = terms.rng, np.sqrt(terms.variance) + 1e-100
        top, n = terms.gaussian() - np.log(terms.arrival(1)), 2
        while True:
            level = top + np.log(terms.gamma * n)
            chances = ndtr(-level / sigma)
            q = chances.sum()
            if n < terms.last_passage or q >= 1:
                top, n = np.maximum(top, terms.gaussian() - np.log(terms.arrival(n))), n + 1
                continue
            if q == 0:
                return top  # every later chance is below the smallest float, too
            wait, hazard = rng.exponential(), -np.log1p(-q)
            if wait >= n * hazard:
                n *= 2
                continue
            n += int(wait / hazard)
            site = rng.choice(terms.size, p=chances / q)
            x = terms.gaussian_given(site, -sigma[site] * ndtri((1 - rng.random()) * chances[site]))
            if rng.random() * (x > level).sum() < 1:
                top = np.maximum(top, x - np.log(terms.arrival(n)))
            n += 1


def main() -> None:
    for scheme in (DoublingBlocks(), rb.RunningMaxBoundary()):
        composer = rb.Composer(
            field=rb.BrownianMotion(), renewal=rb.GammaRenewal(2, 2), scheme=scheme
        )
        sampler = composer.algorithm_m(np.linspace(0, 1, 11))
        m, cost = sampler.sample(1000, rng=1, return_stats=True)
        vectors = cost.gaussian_vectors.mean()
        print(f"{scheme!r}: mean of M(1) {m[:, -1].mean():.2f}, {vectors:.1f} vectors a sample")
        pyplot.plot(np.sort(m[:, -1]), np.linspace(0, 1, len(m)), label=repr(scheme))
    pyplot.legend(title="Two schemes, one law")
    pyplot.xlabel("M(1)")
    pyplot.ylabel("distribution function")
    pyplot.show()


if __name__ == "__main__":
    main()
