"""Laws of the three models, computed without rbfield. A dof of None is Brown-Resnick.

`gamma` is the semivariogram: for extremal-t, one less the correlation.
"""

import numpy as np
from scipy import integrate, special

from tests import oracles


def chance_below(rise, gamma, dof):
    """That a term at one site is less than `rise` higher, on the Gumbel scale, at another."""
    gamma = np.maximum(gamma, 1e-300)
    if dof is None:
        return special.ndtr((rise + gamma) / np.sqrt(2 * gamma))
    gap = np.expm1(np.minimum(rise / dof, 300)) + gamma
    with np.errstate(over="ignore"):
        return special.stdtr(dof + 1, gap * np.sqrt((dof + 1) / (gamma * (2 - gamma) + 1e-300)))


def pair_measure(x, y, gamma, dof):
    return np.exp(-x) * chance_below(y - x, gamma, dof) + np.exp(-y) * chance_below(
        x - y, gamma, dof
    )


def gap_spread(gamma, dof):
    """The root mean square of half the gap between two sites."""
    rise = np.geomspace(1e-9, 60, 2000)
    beyond = np.exp(-rise) * chance_below(-rise, gamma, dof) / pair_measure(0, rise, gamma, dof)
    return np.sqrt(integrate.trapezoid(rise * beyond, rise))


def given_one(x, y, gamma, dof):
    """P(M(s) <= x | M(0) = y)."""
    return chance_below(x - y, gamma, dof) * np.exp(np.exp(-y) - pair_measure(x, y, gamma, dof))


def _both_below(h, k, r, dof):
    """The bivariate normal or Student distribution function, by one integral."""
    if dof is None:
        term = lambda u: np.exp(-u * u / 2) * special.ndtr((k - r * u) / np.sqrt(1 - r * r))  # noqa: E731
        return integrate.quad(term, -12, h, epsabs=1e-13)[0] / np.sqrt(2 * np.pi)

    def term(u):
        spread = np.sqrt((1 - r * r) * (dof + u * u) / (dof + 1))
        return (1 + u * u / dof) ** (-(dof + 1) / 2) * special.stdtr(dof + 1, (k - r * u) / spread)

    total = integrate.quad(term, -np.inf, 0, epsabs=1e-13)[0] + integrate.quad(term, 0, h)[0]
    return total / np.sqrt(dof) / special.beta(0.5, dof / 2)


def triple_measure(z, gamma, dof):
    total = 0
    for i in range(3):
        others = [j for j in range(3) if j != i]
        g, rise = gamma[i, others], z[others] - z[i]
        covariance = g[:, None] + g - gamma[np.ix_(others, others)] - np.outer(g, g) * bool(dof)
        gaps = rise + g if dof is None else (np.expm1(rise / dof) + g) * np.sqrt(dof + 1)
        spread = np.sqrt(covariance.diagonal())
        r = covariance[0, 1] / spread.prod()
        total += np.exp(-z[i]) * _both_below(*gaps / spread, r, dof and dof + 1)
    return total


def given_two(x, z, gamma, dof):
    """P(M_2 <= x | M_0, M_1 = z), from differences of the joint distribution functions."""
    corners = [(np.add(z, [a, b]), a * b) for a in (-2e-3, 2e-3) for b in (-2e-3, 2e-3)]
    three = sum(
        sign * np.exp(-triple_measure(np.append(at, x), gamma, dof)) for at, sign in corners
    )
    return three / sum(sign * np.exp(-pair_measure(*at, gamma[0, 1], dof)) for at, sign in corners)


def shapes(gamma, dof, size, rng):
    """Terms divided by their sum. Times the number of sites, this is the spectral measure."""
    d = len(gamma)
    at = rng.integers(d, size=size)
    if dof is None:
        logs = oracles.gaussians(gamma[0][:, None] + gamma[0] - gamma, (size,), rng) - gamma[at]
    else:
        w = oracles.gaussians(1 - gamma, (size,), rng)
        rise = np.sqrt(rng.chisquare(dof + 1, size)) - w[np.arange(size), at]
        with np.errstate(divide="ignore"):
            logs = dof * np.log((w + rise[:, None] * (1 - gamma[at])).clip(0))
    return special.softmax(logs, axis=1)


def extremal_t(m, correlation, dof):
    """Margins, pairs with equal and unequal weights, and the maximum over all sites."""
    m, gamma, rng, scores = m.reshape(len(m), -1), 1 - correlation, np.random.default_rng(0), {}
    d = len(gamma)
    for i in np.unique(np.linspace(0, d - 1, 8).astype(int)):
        scores[f"margin {i}"] = oracles.exponential(np.exp(-m[:, i]), 1)
        scores[f"shape {i}"] = oracles.uniform(np.exp(-np.exp(-m[:, i])))
        for j in {(i + 1) % d, rng.integers(d)} - {i}:
            for lift in (0, 1):
                least = np.exp(-np.maximum(m[:, i], m[:, j] + lift))
                rate = pair_measure(0, -lift, gamma[i, j], dof)
                scores[f"pair {i}, {j}, lift {lift}"] = oracles.exponential(least, rate)
    theta = d * shapes(gamma, dof, max(len(m), 5000), rng).max(axis=1)
    error = theta.std() / len(theta) ** 0.5
    return scores | {"all sites": oracles.exponential(np.exp(-m.max(axis=1)), theta.mean(), error)}


def pareto(y, risk, gamma, dof):
    """The risk is standard Pareto, and the shapes are the spectral ones weighted by their risk."""
    y, d = y.reshape(len(y), -1), len(gamma)
    size, own = risk(y), y / y.sum(axis=1, keepdims=True)
    scores = {"size": oracles.uniform(1 / size), "least size": 99.0 * (size.min() < 1 - 1e-9)}
    plain = shapes(gamma, dof, 3 * len(y), np.random.default_rng(2))
    weights = risk(plain) / risk(plain).mean()
    for name, summary in {
        "first": lambda q: q[:, 0],
        "last": lambda q: q[:, -1] ** 0.25,
        "peak": lambda q: q.max(axis=1),
        "gap": lambda q: np.abs(q[:, d // 2] - q[:, d // 2 - 1]),
    }.items():
        ours, theirs = summary(own), summary(plain)
        mean = (weights * theirs).mean()
        own_variance = max(ours.var(), (weights * (theirs - mean) ** 2).mean())
        variance = own_variance / len(y) + (weights * (theirs - mean)).var() / len(plain) + 1e-16
        scores[name] = (ours.mean() - mean) / variance**0.5
        scores[f"{name} by size"] = ((ours - ours.mean()) * (1 / size - 0.5)).sum() / (
            len(y) * (ours.var() + 1e-16) / 12
        ) ** 0.5
    return scores


def ranks(model, sites, count, trials, rng, **options):
    """Redraw the sites after the first `count`, given those. The truth's ranks must be uniform."""
    found = []
    for truth in model.sampler(sites).sample(trials, rng):
        sampler = model.conditional(sites[count:], sites[:count], truth[:count], **options)
        m = np.vstack([truth[count:], sampler.sample(19, rng)])
        summaries = np.column_stack([m[:, 0], m[:, -1], m.max(axis=1), np.abs(m[:, 0] - m[:, -1])])
        # A degenerate model's redraws tie with the truth.
        gaps = summaries[1:] - summaries[0]
        below, tied = (gaps < -1e-7).sum(axis=0), (np.abs(gaps) <= 1e-7).sum(axis=0)
        found.append((below + rng.random(4) * (tied + 1)) / 20)
    scores = {}
    for name, u in zip(("first", "last", "max", "gap"), np.transpose(found), strict=True):
        scores[f"rank of {name}"] = oracles.uniform(u)
        scores[f"mean rank of {name}"] = (u.mean() - 0.5) * (12 * trials) ** 0.5
    return scores
