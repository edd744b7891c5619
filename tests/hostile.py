"""A seeded sweep over hostile corners. Every case must be right, or refused with its cause.

`make validate` runs them all, and the test suite a slice. A case is a function of its number.
"""

import math
import re
from unittest import mock

import numpy as np
from scipy import special

import rbfield as rb
from rbfield import gaussian
from tests import model_oracles, oracles

# What a refusal may say. A built-in model is never "not positive semidefinite".
CAUSES = "float64 cannot hold|overflows|predicted to take|needs a route that serves"
CAUSES += "|not valid on the sphere|cannot reach|no chain can|trial events|at one place"


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def matern(nu, r):
    """By quadrature of the derivative, which has no cancellation."""
    u, weights = np.polynomial.legendre.leggauss(60)
    u = (u + 1) / 2
    x = np.clip(r, 1e-9, 600)[..., None] * u**4
    with np.errstate(all="ignore"):
        slope = np.nan_to_num(x**nu * special.kv(nu - 1, x), nan=0, posinf=0)
        near = (slope * 2 * x / u) @ weights * 2 ** (1 - nu) / math.gamma(nu)
        far = 1 - 2 * (r / 2) ** nu * special.kv(nu, r) / math.gamma(nu)
    return np.where(r == 0, 0, np.where((r < 1) & (nu > 1), near, np.nan_to_num(far).clip(0)))


def variogram(rng, bounded=False):
    """A model at the limits of its parameters, and its formula written out again."""
    sill = pick(rng, 1e-6, 1e-2, 1, 10, 100, 1e4)
    scale = pick(rng, 0.05, 0.3, 1, 30)
    nugget = pick(rng, 0, 0, 0, 1e-9, 0.1)
    family = pick(rng, "stable", "stable", "matern", "cauchy", *["power"] * 2 * (not bounded))
    if family == "power":
        a = pick(rng, 0.01, 1, 1.9, 1.999, 2)
        scale *= sill ** (-1 / max(a, 1))
        model, unit = rb.PowerVariogram(scale, a, nugget=nugget), lambda r: r**a / sill
    elif family == "stable":
        a = pick(rng, 0.01, 1, 1.99, 2, 2)
        model = rb.PoweredExponentialVariogram(scale, a, sill, nugget=nugget)
        unit = lambda r: -np.expm1(-(r**a))  # noqa: E731
    elif family == "matern":
        a = pick(rng, 0.02, 1, 2.5, 8, 30)
        model, unit = rb.MaternVariogram(scale, a, sill, nugget=nugget), lambda r: matern(a, r)
    else:
        a = pick(rng, 0.01, 1, 50)
        model = rb.CauchyVariogram(scale, a, sill, nugget=nugget)
        unit = lambda r: -np.expm1(-a * np.log1p(r * r))  # noqa: E731
    return model, lambda h: sill * unit(h / scale) + nugget * (h > 0)


def layout(rng):
    """A name, and sites of shape (d, m)."""
    name = pick(rng, "line", "dense line", "grid", "scatter", "clusters", "twins", "far")
    if name.endswith("line"):
        return name, np.linspace(0, 4, 600 if name == "dense line" else 60)[:, None]
    if name == "grid":
        return name, rb.Grid(np.linspace(0, 1, 22), np.linspace(0, 0.7, 19)).points
    sites = rng.random((120, pick(rng, 1, 2, 3)))
    if name == "clusters":
        sites = sites[rng.integers(4, size=120)] + pick(rng, 1e-2, 1e-5) * sites
    elif name == "twins":
        sites[60:] = sites[:60] + 10.0 ** rng.integers(-15, -4, (60, 1))
    elif name == "far":
        sites[pick(rng, 0, 1, 60) :] += pick(rng, 1e3, 1e7, 1e12)
    return name, sites


def lengths(sites, i, j):
    return np.linalg.norm(sites[i] - sites[j], axis=1)


def worst_site(m):
    """Scores of Gumbel margins at the worst site, and of the least and greatest of all values."""
    own, (size, d) = np.exp(-m), m.shape
    # Each chance is multiplied by the number of tries, so a score stays conservative.
    below = special.gammainc(size, own.sum(axis=0))
    return {
        "worst site": oracles.from_p(min(2 * d * np.minimum(below, 1 - below).min(), 1)),
        "least value": oracles.from_p(min(m.size * math.exp(-own.max()), 1)),
        "greatest value": oracles.from_p(min(m.size * own.min(), 1)),
    }


def some_pairs(rng, sites):
    """Sites at random, each with its nearest neighbour and with another."""
    first = rng.integers(len(sites), size=4)
    distances = np.linalg.norm(sites[first, None] - sites, axis=2)
    distances[np.arange(4), first] = np.inf
    return np.tile(first, 2), np.append(distances.argmin(axis=1), rng.integers(len(sites), size=4))


def pair_scores(m, first, second, theta, spreads=None):
    """Extremal coefficients, by the maximum and by the far finer mean gap.

    Where the gap is mostly due to rare samples, give its true deviation in `spreads`.
    """
    scores, spreads = {}, np.zeros(len(theta)) if spreads is None else spreads
    for i, j, rate, spread in zip(first, second, theta, spreads, strict=True):
        scores[f"pair {i}, {j}"] = oracles.exponential(np.exp(-m[:, [i, j]].max(axis=1)), rate)
        # E|M_i - M_j| / 2 = log theta. The allowance is for gaps at the level of rounding.
        gaps = np.abs(m[:, i] - m[:, j]) / 2
        error = math.hypot(max(gaps.std(), spread) / len(m) ** 0.5, 1e-4)
        scores[f"gap {i}, {j}"] = (gaps.mean() - math.log(rate)) / error
    return scores


def brown_resnick(rng, size):
    (model, gamma), (name, sites) = variogram(rng), layout(rng)
    method = pick(rng, "auto", "dense", *["fft"] * 3 * (name in ("line", "dense line", "grid")))
    scheme = pick(
        rng,
        *[rb.ScreenedScan()] * 2,
        *(rb.ScreenedScan(neighbours=k, crowd=math.inf) for k in (0, 2, 96, 255)),
        rb.RunningMaxBoundary(),
        rb.LogBoundary(),
        "extremal_functions",
        "dieker_mikosch",
    )
    yield f"{model}, {name}, {method}, {scheme}"
    field = rb.VariogramField(model, method=method, origin=sites[0])
    rival = isinstance(scheme, str)
    budget = rb.Budget(seconds=0.02 if len(sites) < 200 else 0.05, memory=3e8)
    composer = rb.Composer(field=field, scheme=None if rival else scheme, budget=budget)
    if rival or getattr(scheme, "neighbours", None) in (0, 96, 255):
        size = max(size // 10, 100)  # these cost tens of times more
    m = getattr(composer, scheme if rival else "algorithm_m")(sites).sample(size, rng)
    first, second = some_pairs(rng, sites)
    theta = 2 * special.ndtr(np.sqrt(gamma(lengths(sites, first, second)) / 2))
    yield worst_site(m) | pair_scores(m, first, second, theta)


def far_apart(rng, size):
    """The Brownian fields, and a covariance from Python, where digits are at risk."""
    hurst, far = (
        pick(rng, 0.005, 0.5, 0.5, 0.5, 0.9),
        pick(rng, 1e-200, 1e-30, 1e6, 1e11, 1e16, 1e30),
    )
    times = np.append(pick(rng, [-far], [far], [-far, far, far * (1 + 2**-50)]), [0, 1, 1.5])
    kind = pick(rng, "built in", "built in", "covariance", "sheet")
    yield f"{kind}, H = {hurst} at {times.tolist()}"
    field, sites = rb.FractionalBrownianMotion(hurst), times
    if hurst == 0.5 or kind != "built in":
        hurst, field = 0.5, rb.BrownianMotion()
    if kind == "covariance":
        field = Wiener()
    elif kind == "sheet":
        field, sites = rb.BrownianSheet(), np.column_stack([times, np.ones(len(times))])
    schemes = [rb.ScreenedScan(), rb.ScreenedScan(crowd=math.inf), rb.RunningMaxBoundary()]
    composer = rb.Composer(field=field, scheme=pick(rng, *schemes), budget=rb.Budget(0.01))
    m = composer.algorithm_m(sites).sample(10 * size, rng)
    first, second = np.triu_indices(len(times), 1)
    theta = 2 * special.ndtr(np.abs(times[first] - times[second]) ** hurst / 2)
    yield worst_site(m) | pair_scores(m, first, second, theta)


def model_and_gamma(rng, dofs, **options):
    """One of the models, and its semivariogram: for extremal-t, one less the correlation."""
    dof = pick(rng, *dofs)
    own, gamma = variogram(rng, bounded=dof is not None)
    if dof is None:
        return rb.BrownResnick(own, **options), gamma
    return rb.ExtremalT(own, dof, **options), lambda h: gamma(h) / (own.sill + own.nugget)


def field_scores(rng, m, sites, gamma_of, dof):
    first, second = some_pairs(rng, sites)
    theta = model_oracles.pair_measure(0, 0, gamma_of(first, second), dof)
    spreads = [model_oracles.gap_spread(gamma, dof) for gamma in gamma_of(first, second)]
    return worst_site(m) | pair_scores(m, first, second, theta, spreads)


BUDGET = rb.Budget(seconds=2, memory=5e8)
DOFS = (0.002, 0.11, 0.6, 1, 4, 150, 1e5)


def affordable(sampler, size):
    """Fewer samples of a costly model. The prediction owes nothing to their values."""
    return int(np.clip(size * 2e-3 / sampler._engine.plan.seconds, 30, size))


def large_grids(rng, size):
    """The split embedding, on oblong and masked grids."""
    model, gamma = model_and_gamma(rng, (None, None, 1, 4), method="fft")
    shape = pick(rng, (25, 25), (70, 6), (2, 200))
    axes = [pick(rng, 0, 1e4) + np.linspace(0, pick(rng, 0.01, 1, 3), n) for n in shape]
    grid = rb.Grid(*axes, mask=rng.random(shape) < pick(rng, 1, 0.5))
    yield f"{model}, {shape}, sides {[np.ptp(axis) for axis in axes]}"
    sampler, sites = model.sampler(grid, budget=BUDGET), grid.points
    m = sampler.sample(affordable(sampler, size), rng)[:, grid.mask]
    yield field_scores(rng, m, sites, lambda i, j: gamma(lengths(sites, i, j)), model.dof)


def each_route(rng, size):
    """The routes for large jobs, each made to serve a small one."""
    name = pick(rng, "BlurredRoute", "ScatteredRoute", "SlabRoute", "MirroredRoute", "SumRoute")
    dof = pick(rng, None, None, 1, 4)
    own, gamma = variogram(rng, bounded=dof is not None)
    sites = rb.Grid(*(np.linspace(0, pick(rng, 0.01, 1, 3), n) for n in (7, 6, 4))).points
    if name == "ScatteredRoute":
        sites = layout(rng)[1][:, :2]
    elif name != "SlabRoute":
        sites = sites[::4, :2]
    halves = 1 + (name == "SumRoute")
    own, scale = own + own if halves > 1 else own, (own.sill + own.nugget if dof else 1 / halves)
    model = rb.ExtremalT(own, dof) if dof else rb.BrownResnick(own)
    yield f"{model}, {name} at {len(sites)} sites"
    kinds = (getattr(gaussian, name), *[gaussian.SplitRoute] * (halves > 1))
    with (
        mock.patch.dict(gaussian.ROUTES, auto=kinds),
        mock.patch.object(gaussian.SumRoute, "cost", 0),
    ):
        sampler = model.sampler(sites, budget=BUDGET)
    m = sampler.sample(affordable(sampler, size), rng)
    yield field_scores(rng, m, sites, lambda i, j: gamma(lengths(sites, i, j)) / scale, dof)


def sphere(rng, size):
    """The whole circle, and regions. A unit of the model's range is 3,000 km."""
    chord, dof = pick(rng, False, True), pick(rng, None, None, 2)
    own, gamma = variogram(rng, bounded=dof is not None)
    own.range *= 3000
    longitudes = pick(rng, np.arange(24) * 15.0, 170 + np.arange(20) * 1.5, np.arange(20) * 7.0)
    latitudes = pick(rng, np.linspace(-90, 90, 13), 90 - np.geomspace(1, 60, 15), np.arange(9) / 8)
    grid = rb.Grid((longitudes + 180) % 360 - 180, latitudes)
    options = {"lonlat": True, "chord": chord, "method": pick(rng, "fft", "fft", "auto")}
    model = rb.ExtremalT(own, dof, **options) if dof else rb.BrownResnick(own, **options)
    yield f"{model}, longitudes to {longitudes[-1]}, latitudes from {latitudes[0]}"
    sampler, scale = model.sampler(grid, budget=BUDGET), own.sill + own.nugget if dof else 1
    m = sampler.sample(count := affordable(sampler, size), rng).reshape(count, -1)
    h = oracles.kilometres(grid.points, chord) / 3000
    yield field_scores(rng, m, grid.points, lambda i, j: gamma(h[i, j]) / scale, dof)


def extremal_t(rng, size):
    name, sites = layout(rng)
    method = pick(rng, "auto", *["fft"] * (name in ("line", "dense line", "grid")))
    model, gamma = model_and_gamma(rng, DOFS, method=method)
    yield f"{model}, {name}"
    sampler = model.sampler(sites, budget=BUDGET)
    m = sampler.sample(affordable(sampler, size), rng)
    yield field_scores(rng, m, sites, lambda i, j: gamma(lengths(sites, i, j)), model.dof)


def pareto(rng, size):
    (model, gamma), (name, sites) = model_and_gamma(rng, (None,) * 4 + DOFS), layout(rng)
    sites, risk = (
        sites[rng.permutation(len(sites))[:40]],
        pick(rng, "max", "sum", "min", 0, np.mean),
    )
    yield f"{model}, {name}, {risk}"
    options = {
        "bound": 1 if callable(risk) else None,
        "budget": rb.Budget(0.01 if risk != "min" else 1e-3),
    }
    y = model.pareto(sites, risk, **options).sample(size, rng)
    value = {"max": np.max, "sum": np.sum, "min": np.min}.get(risk, np.mean)
    function = (lambda q: q[:, 0]) if risk == 0 else lambda q: value(q, axis=1)
    matrix = gamma(np.linalg.norm(sites[:, None] - sites, axis=2))
    scores = model_oracles.pareto(y, function, matrix, model.dof)
    # The oracle's weights have no mean to speak of for a rare risk, nor its factor any digits
    # for a vast variogram.
    plain = function(model_oracles.shapes(matrix, model.dof, size, rng))
    fair = plain.sum() > 30 * plain.max() and matrix.max() < 1e6
    yield scores if fair else {"size": scores["size"]}


def given_one_site(rng, size):
    """Far-out observations, against the closed form."""
    (model, gamma), (name, sites) = model_and_gamma(rng, (None,) * 4 + DOFS), layout(rng)
    y, method = pick(rng, -6, -2, 0, 12, 300), pick(rng, "exact", "gibbs")
    station = sites[0] + pick(rng, 1e-7, 0.013, 0.4)
    yield f"{model}, {name}, {y} by {method}"
    sampler = model.conditional(sites, [station], [y], rb.GEV(), method, budget=BUDGET)
    m, h = sampler.sample(affordable(sampler, size), rng), np.linalg.norm(sites - station, axis=1)
    # Where the law is narrower than 1e-4, the sampler's rounding is of its own size.
    wide = np.flatnonzero(gamma(h) * min(model.dof or 1, 1) ** 2 > 1e-8)
    scores = {"finite": 99.0 * (not np.isfinite(m).all())}
    for i in wide[:: len(wide) // 4 + 1]:
        scores[f"site {i}"] = oracles.uniform(
            model_oracles.given_one(m[:, i], y, gamma(h[i]), model.dof)
        )
    yield scores


def given_several(rng, size):
    """Close stations and smooth models, by the rank of the truth."""
    model, _ = model_and_gamma(rng, (None,) * 4 + DOFS)
    sites, gap = rng.random((8, 2)), pick(rng, 1, 1, 1e-2, 1e-5)
    sites[1] = sites[0] + gap * sites[1]
    yield f"{model}, stations {gap} apart"
    yield model_oracles.ranks(model, sites, 5, size // 10, rng, budget=BUDGET)


def jumping(rng, size):
    """Unit Poisson arrivals that are taken for any others, at up to the largest variance."""
    hurst, variance = pick(rng, 0.05, 0.5, 0.999), pick(rng, 6, 6.5, 50, 680)
    sites = np.append(rng.random(6) ** pick(rng, 1, 20), [0, 1, 1 - 1e-9])
    yield f"H = {hurst}, variance {variance}, at {sites.tolist()}"
    parts = {"scheme": rb.RunningMaxBoundary(), "budget": BUDGET}
    field = rb.FractionalBrownianMotion(hurst, variance**0.5)
    m = rb.Composer(field=field, **parts).algorithm_m(sites).sample(size, rng)
    gamma = oracles.power_gamma(sites, 1, 2 * hurst) * variance / 2
    yield field_scores(rng, m, sites[:, None], lambda i, j: gamma[i, j], None)


class Wiener(rb.GaussianField):
    def covariance(self, s, t):
        return np.minimum(np.abs(s), np.abs(t.T)) * (np.sign(s) == np.sign(t.T))


# Each kind yields its description, and then its scores. The number is its share of the full sweep.
KINDS = {
    brown_resnick: 500,
    far_apart: 120,
    jumping: 40,
    large_grids: 50,
    each_route: 100,
    sphere: 70,
    extremal_t: 150,
    pareto: 150,
    given_one_site: 120,
    given_several: 80,
}


def run(kind, number, size):
    """The description of a case, and its scores; or None if it is refused with its cause."""
    steps = kind(np.random.default_rng([*kind.__name__.encode(), number]), size)
    description = next(steps)
    try:
        return description, next(steps)
    except (ValueError, rb.BudgetError) as error:
        assert re.search(CAUSES, str(error)), f"{description}: {error}"
        return description, None
