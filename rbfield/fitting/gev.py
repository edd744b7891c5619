"""Fit GEV margins by maximum likelihood."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from rbfield._base import notes
from rbfield._base.checks import Floats
from rbfield.fitting.covariates import INTERCEPT, PARAMETERS, Trend, column, keys_of, located
from rbfield.fitting.gev_fit import GEVFit
from rbfield.fitting.gev_likelihood import GEVLikelihood
from rbfield.fitting.maxima import FEWEST_YEARS, checked, titles_of, usable
from rbfield.fitting.optimiser import inverse, sandwich
from rbfield.margins import GEV
from rbfield.sites.records import Records, records

# Below this shape the usual standard errors do not hold (Smith, 1985).
_REGULAR = -0.5
_HEAVY = "the shape is above 1, so that maxima would have no mean,"

Columns = str | Sequence[str]


def fit_gev(
    data: Any,
    covariates: Any = None,
    *,
    loc: Columns = (),
    scale: Columns = (),
    shape: Columns = (),
) -> GEVFit:
    """Fit GEV margins: at each site alone, or with parameters that are linear in covariates.

    Parameters
    ----------
    data : array_like or table
        Years by sites, with NaN for gaps. Labelled columns are matched to the covariates' rows.
    covariates : table, dict or SiteFile, optional
        A row for each site. With them, the standard errors are the sandwich ones, which allow for
        dependence between the sites within a year.
    loc, scale, shape : sequence of str
        The columns that each is linear in; for the scale, its logarithm. A parameter with none is
        one number for all sites.

    Returns
    -------
    GEVFit
        A constant site, or one with fewer than five years, is left out with a warning. Site by
        site, its parameters are NaN.

    Examples
    --------
    >>> x = np.linspace(2.6e6, 2.7e6, 20)
    >>> data = np.random.default_rng(1).gumbel(x / 1e4, 2, (100, 20))
    >>> rb.fit_gev(data, {"x": x}, loc=["x"]).predict({"x": [2.65e6]}).loc.round().tolist()
    [265.0]
    """
    names = [[own] if isinstance(own, str) else list(own) for own in (loc, scale, shape)]
    if covariates is None and any(names):
        raise ValueError("loc, scale and shape name columns of covariates, and none were given")
    values, labels, _ = checked(records("data", data, keys_of(covariates)))
    titles, remarks = titles_of(labels, values.shape[1]), list[str]()
    kept = usable(values, titles, FEWEST_YEARS, remarks)
    if not kept.any():
        raise ValueError("; ".join(["no site can be fitted", *remarks]))
    if covariates is None:
        parts = _site_by_site(values, kept, titles, remarks)
    else:
        parts = _with_covariates(values, kept, covariates, names, remarks)
    for remark in remarks:
        notes.warn(remark)
    parts["gev"] = GEV(
        *(_labelled(own, None if isinstance(data, Records) else labels) for own in parts["gev"])
    )
    return GEVFit(**parts, remarks=tuple(remarks), _titles=titles)


def _labelled(values: Floats, labels: Sequence[Any] | None) -> Any:
    if labels is not None:
        with contextlib.suppress(ImportError):
            import pandas

            return pandas.Series(values, labels)
    return values


def _site_by_site(
    values: Floats, kept: Any, titles: list[str], remarks: list[str]
) -> dict[str, Any]:
    estimates, covariances = np.full((3, len(kept)), np.nan), np.full((len(kept), 3, 3), np.nan)
    total, failed = 0.0, []
    for site in np.flatnonzero(kept):
        own = values[~np.isnan(values[:, site]), site, None]
        likelihood = GEVLikelihood(own, [np.ones((1, 1))] * 3)
        best, units = likelihood.best(), np.array([likelihood.unit, 1, 1])
        estimates[:, site] = best.x * units + [likelihood.centre, np.log(likelihood.unit), 0]
        total += best.point.value - len(own) * np.log(likelihood.unit)
        covariance, untold = inverse(likelihood.informations(best).sum(axis=0), np.ones(3, bool))
        if best.converged and not (best.held | untold).any():
            covariances[site] = covariance * np.outer(units, units)
        else:
            failed.append(titles[site])
    if failed:
        remarks.append(
            "the likelihood has no maximum within its bounds, so that the estimates are unsound, "
            f"at {notes.some(failed, '{}')}: share the shape between sites, by covariates"
        )
    odd = [titles[i] for i in np.flatnonzero(estimates[2] < _REGULAR) if titles[i] not in failed]
    if odd:
        remarks.append(
            f"the shape is below -0.5, where standard errors fail, at {notes.some(odd, '{}')}"
        )
    if heavy := [titles[i] for i in np.flatnonzero(estimates[2] > 1)]:
        remarks.append(f"{_HEAVY} at {notes.some(heavy, '{}')}: look for a wrong value or column")
    estimates[1] = np.exp(estimates[1])
    errors = np.sqrt(np.einsum("sii->is", covariances))
    errors[1] *= estimates[1]
    return {
        "gev": estimates,
        "params": dict(zip(PARAMETERS, estimates, strict=True)),
        "standard_errors": dict(zip(PARAMETERS, errors, strict=True)),
        "log_likelihood": float(total),
        "converged": not failed,
        "_at_sites": covariances,
    }


def _design(covariates: Any, names: list[str], kept: Any) -> tuple[Floats, Floats]:
    """The columns after a first of ones, and the matrix that makes them orthonormal."""
    design = np.ones((len(kept), 1 + len(names)))
    for i, name in enumerate(names, 1):
        values = np.asarray(column(covariates, name))
        if values.shape != kept.shape or not np.isfinite(values).all():
            raise ValueError(
                f"the covariate {name!r} must have a number for each of {len(kept)} sites"
            )
        design[:, i] = values
    whitening = np.eye(1 + len(names))
    for i, name in enumerate(names, 1):
        for _ in range(2):
            done = design[kept] @ whitening
            whitening[:, i] -= whitening[:, :i] @ (done[:, :i].T @ done[:, i]) / kept.sum()
        spread = (design[kept] @ whitening[:, i]).std()
        if not spread > 1e-10 * np.abs(design[:, i]).max():
            raise ValueError(f"the covariate {name!r} is constant, or follows from those before it")
        whitening[:, i] /= spread
    return design, whitening


def _with_covariates(
    values: Floats, kept: Any, covariates: Any, names: list[list[str]], remarks: list[str]
) -> dict[str, Any]:
    designs, whitenings = zip(*(_design(covariates, own, kept) for own in names), strict=True)
    whitened = [(design @ w)[kept] for design, w in zip(designs, whitenings, strict=True)]
    likelihood = GEVLikelihood(values[:, kept], whitened)
    best, starts = likelihood.best(), likelihood.starts
    back = block_diag(likelihood.unit * whitenings[0], *whitenings[1:])
    estimates = back @ best.x
    estimates[starts[:2]] += likelihood.centre, np.log(likelihood.unit)
    informations = likelihood.informations(best)
    bread, untold = inverse(informations.sum(axis=0), np.ones(len(back), bool))
    covariance = back @ sandwich(bread, best.point.scores, informations) @ back.T
    converged = best.converged and not (best.held | untold).any()
    if not converged:
        covariance *= np.nan
        remarks.append(
            "the optimiser found no maximum within its bounds, so the estimates are unsound"
        )
    parts = np.split(estimates, starts[1:3])
    at_sites = np.array([design @ own for design, own in zip(designs, parts, strict=True)])
    at_sites[1] = np.exp(at_sites[1])
    if converged and at_sites[2].min() < _REGULAR:
        remarks.append("the shape is below -0.5, where standard errors fail")
    if at_sites[2].max() > 1:
        remarks.append(f"{_HEAVY}: look for a wrong value or column")
    rows = np.zeros((len(kept), 3, len(back)))
    for i, design in enumerate(designs):
        rows[:, i, starts[i] : starts[i + 1]] = design
    titles = ("loc", "log_scale" if names[1] else "scale", "shape")
    keys = [
        f"{t}{tail}"
        for t, own in zip(titles, names, strict=True)
        for tail in ("", *(f":{n}" for n in own))
    ]
    params = dict(zip(keys, estimates.tolist(), strict=True))
    errors = dict(zip(keys, np.sqrt(covariance.diagonal().clip(0)).tolist(), strict=True))
    if not names[1]:
        params["scale"] = float(at_sites[1, 0])
        errors["scale"] *= params["scale"]
    coefficients = {
        parameter: dict(zip([INTERCEPT, *own], part.tolist(), strict=True))
        for parameter, own, part in zip(PARAMETERS, names, parts, strict=True)
    }
    ranges = {
        name: (float(each.min()), float(each.max()))
        for own, design in zip(names, designs, strict=True)
        for name, each in zip(own, design.T[1:], strict=True)
    }
    present = (~np.isnan(values[:, kept])).sum()
    return {
        "gev": at_sites,
        "params": params,
        "standard_errors": errors,
        "log_likelihood": float(best.point.value - present * np.log(likelihood.unit)),
        "converged": bool(converged),
        "_at_sites": rows @ covariance @ rows.transpose(0, 2, 1),
        "_trend": Trend(coefficients, getattr(located(covariates), "system", None), ranges),
        "_covariance": covariance,
    }
