"""Fit GEV margins to maxima."""

from typing import Any

import numpy as np

from rbfield._base import notes
from rbfield.fitting.margins.covariates import keys_of
from rbfield.fitting.margins.gev_fit import GEVFit, fitted
from rbfield.fitting.margins.gev_likelihood import Sample
from rbfield.fitting.margins.recipe import Columns, Recipe
from rbfield.records import as_records
from rbfield.records.doubts import checked
from rbfield.records.stations import as_cube, remark_unless_yearly, usable


def fit_gev(
    data: Any,
    covariates: Any = None,
    *,
    loc: Columns = (),
    scale: Columns = (),
    shape: Columns = (),
    yearly: Any = None,
    kriged: Columns = (),
) -> GEVFit:
    """Fit GEV margins: at each site alone, linear in covariates, or kriged between the sites.

    Parameters
    ----------
    data : Records, array_like, table or DataArray
        Years by sites, with NaN for gaps. Labelled columns are matched to the covariates' rows. A
        cube, with time on any axis, gives maps.
    covariates : table, dict, SiteFile or Dataset, optional
        A row for each site. With them the sites share their parameters, and the errors allow for
        their dependence. By default the stations of `Records`, if any covariate is named.
    loc, scale, shape : sequence of str
        The covariates that each is linear in; for the scale, its logarithm. If only yearly ones
        are named, each site has its own slopes.
    yearly : dict or DataFrame, optional
        Covariates with one value a year: a Series, matched by year, or an array in the rows' order.
    kriged : sequence of str
        Those of "loc", "scale" and "shape" that get a spatial field beside their surface. The
        covariates then hold the coordinates.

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
    remarks = notes.Remarks()
    records = checked(as_cube(as_records("data", data, keys_of(covariates))))
    remark_unless_yearly(records, "fit_peaks", remarks)
    used = ~np.isnan(records.values).all(axis=1)
    recipe = Recipe(records, covariates, (loc, scale, shape), yearly, kriged, records.years, used)
    kept = usable(records.values, records.titles, remarks)
    return fitted(recipe, Sample.of_maxima(records.values), kept, remarks)
