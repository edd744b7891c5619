"""Laws computed without rbfield. A check returns named z-scores, standard normal if all is well."""

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.special import kolmogorov, ndtr, ndtri

# A right sampler passes one score with probability 1 - 5.7e-7.
LIMIT = 5.0


def worst(scores):
    assert scores and not np.isnan(list(scores.values())).any()
    return max(scores.items(), key=lambda item: abs(item[1]))


def agrees(scores):
    name, z = worst(scores)
    assert abs(z) < LIMIT, f"{name}: z = {z:.1f}"


def disagrees(scores):
    name, z = worst(scores)
    assert abs(z) > LIMIT, f"the fault went unseen: the worst is {name}, z = {z:.1f}"


def from_p(p):
    return -ndtri(max(p, 1e-300) / 2)


def uniform(values):
    """The score of Kolmogorov's distance from the uniform law."""
    gaps = np.sort(values) * len(values) - np.arange(len(values))
    return from_p(kolmogorov(max(gaps.max(), 1 - gaps.min()) / np.sqrt(len(values))))


def columns(sites):
    return np.asarray(sites, float).reshape(len(sites), -1)


def power_gamma(sites, scale, smooth):
    return (cdist(columns(sites), columns(sites)) / scale) ** smooth


def kilometres(points, chord=False):
    """Between longitudes and latitudes, from unit vectors."""
    lon, lat = np.radians(points).T
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    near, far = cdist(unit, unit), cdist(unit, -unit)
    near[near < 1e-14] = 0
    return 6371.0088 * (near if chord else 2 * np.arctan2(near, far))


def fbm_covariance(sites, hurst, scale=1):
    variance = np.linalg.norm(columns(sites), axis=1) ** (2 * hurst)
    return scale**2 * (variance[:, None] + variance - power_gamma(sites, 1, 2 * hurst)) / 2


def sheet_covariance(points):
    s, t = points[:, None], points[None]
    return ((np.abs(s) + np.abs(t) - np.abs(s - t)) / 2).prod(axis=2)


def gamma_of(covariance):
    return np.maximum((covariance.diagonal()[:, None] + covariance.diagonal()) / 2 - covariance, 0)


def gaussians(covariance, size, rng):
    values, vectors = np.linalg.eigh(covariance)
    return rng.standard_normal((*size, len(values))) @ (vectors * np.sqrt(values.clip(0))).T


def exponent_measure(gamma, weights, size, rng):
    """V(w) for each row w, and its standard error, by the bounded estimator."""
    d = len(gamma)
    root, values = gamma[0][:, None] + gamma[0] - gamma, []
    for count in np.diff(np.linspace(0, size, size * d // 10**7 + 2).astype(int)):
        logs = gaussians(root, (count,), rng) - gamma[rng.integers(d, size=count)]
        share = np.exp(logs - logs.max(axis=1, keepdims=True))
        values.append([d * (w * share).max(axis=1) / share.sum(axis=1) for w in weights])
    values = np.hstack(values)
    return values.mean(axis=1), values.std(axis=1) / np.sqrt(size)


def exponential(values, rate, error=0.0):
    """The score of the mean of values that should be exponential."""
    return (values.mean() * rate - 1) / np.hypot(len(values) ** -0.5, error / rate)


def margins_and_pairs(m, gamma):
    """Standard Gumbel margins, and Huesler-Reiss pairs with equal and unequal weights."""
    d, rng, scores = len(gamma), np.random.default_rng(0), {}
    for i in np.unique(np.linspace(0, d - 1, 8).astype(int)):
        own = np.exp(-m[:, i])
        scores[f"margin {i}"] = exponential(own, 1)
        scores[f"shape {i}"] = uniform(np.exp(-own))
        for j in {(i + 1) % d, rng.integers(d)}:
            a = np.sqrt(2 * gamma[i, j]) + 1e-300
            for w in (1, 3):
                rate = ndtr(a / 2 - np.log(w) / a) + w * ndtr(a / 2 + np.log(w) / a)
                least = np.minimum(own, np.exp(-m[:, j]) / w)
                scores[f"pair {i}, {j}, weight {w}"] = exponential(least, rate)
    return scores


def brown_resnick(m, gamma):
    """Margins, pairs, and the maximum over all sites, plain and weighted."""
    rng, m = np.random.default_rng(1), m.reshape(len(m), -1)
    scores = margins_and_pairs(m, gamma)
    weights = np.array([np.ones(len(gamma)), np.exp(np.linspace(-1, 1, len(gamma)))])
    rates, errors = exponent_measure(gamma, weights, max(len(m), 5000), rng)
    for name, w, rate, error in zip(("all", "weighted"), weights, rates, errors, strict=True):
        scores[f"{name} sites"] = exponential(np.exp(-(m + np.log(w)).max(axis=1)), rate, error)
    return scores


def product_chances(values, sigma, mu, steps, walks, terms):
    """P(M <= x) = E prod_n Phi((x - mu + log A_n) / sigma). `steps(rng, shape)` draws steps.

    Yield three levels x, each with its chance and the standard error of a comparison with it.
    """
    rng, levels = np.random.default_rng(2), np.quantile(values, [0.1, 0.5, 0.9]).round(1)
    chances = []
    for _ in range(max(walks // 2000, 1)):
        logs = np.log(np.cumsum(steps(rng, (2000, terms)), axis=1))
        chances.append([ndtr((x - mu + logs) / sigma).prod(axis=1) for x in levels])
    for x, chance in zip(levels, np.hstack(chances), strict=True):
        p = chance.mean()
        yield x, p, np.sqrt(p * (1 - p) / len(values) + chance.var() / len(chance))


def product_formula(values, sigma, mu, steps, walks=10_000, terms=400):
    chances = product_chances(values, sigma, mu, steps, walks, terms)
    return {f"P(M <= {x})": ((values <= x).mean() - p) / error for x, p, error in chances}


def brute_force(covariance, steps, size, terms):
    rng, out = np.random.default_rng(3), []
    for _ in range(size // 500):
        logs = np.log(np.cumsum(steps(rng, (500, terms)), axis=1))
        out.append((gaussians(covariance, (500, terms), rng) - logs[..., None]).max(axis=1))
    return np.vstack(out) - covariance.diagonal() / 2


def same_values(name, a, b):
    a, b = np.round(a, 9), np.round(b, 9)
    scores = {name: from_p(stats.ks_2samp(a, b, method="asymp").pvalue)}
    if np.ptp(np.append(a, b)) > 0:
        scores[f"ranks of {name}"] = from_p(stats.mannwhitneyu(a, b).pvalue)
    return scores


def same_law(a, b):
    """Two sets of samples, by their ends, extremes and spread."""
    scores = {}
    for name, summary in {
        "first": lambda m: m[:, 0],
        "last": lambda m: m[:, -1],
        "max": lambda m: m.max(axis=1),
        "min": lambda m: m.min(axis=1),
        "gap": lambda m: np.abs(m[:, -1] - m[:, m.shape[1] // 2 - 1]),
    }.items():
        scores |= same_values(name, summary(a), summary(b))
    return scores
