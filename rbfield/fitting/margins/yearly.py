"""Covariates that change by year and not by site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield._base.plain import tagged
from rbfield.body import Body
from rbfield.margins import GEV
from rbfield.records.dates import years_of
from rbfield.sites import alignment
from rbfield.sites.axes import is_xarray

# A covariate is far outside the fitted values if it is beyond them by this share of their range.
_FAR = 0.5


def remark_on_range(name: str, values: Any, low: float, high: float) -> None:
    """Warn where a covariate is far outside the values that were fitted."""
    values = np.asarray(values, float)
    if (far := np.abs(values - (low + high) / 2) > (0.5 + _FAR) * (high - low)).any():
        at = [
            tuple(each) if len(each) > 1 else each[0]
            for each in np.argwhere(far)[:6].tolist()
            if each
        ]
        where = f" at {far.sum():,} site(s), the first at position {at[0]}" if at else ""
        notes.warn(
            f"the covariate {name!r} is {values[far][0]:.6g}{where}, far outside the fitted "
            f"{low:.6g} to {high:.6g}",
            notes.FitWarning,
        )


@tagged("yearly")
@dataclass(frozen=True, eq=False)
class Yearly:
    """A site has an intercept for loc, log scale and shape, and then a slope for each of `terms`.

    A term is a parameter's number and a covariate's name.
    """

    terms: tuple[tuple[int, str], ...] = ()
    values: Mapping[str, Floats] = field(default_factory=dict)  # for each fitted year
    years: Ints | None = None
    centre: Floats | None = None  # the terms' values at which the intercepts hold, if not zero

    def weights(self, yearly: Mapping[str, Any] | None = None, year: int | None = None) -> Floats:
        """From a site's coefficients to its parameters, for these covariates or that year's."""
        given = dict(yearly or {})
        if strangers := sorted(set(given) - set(self.values)):
            raise ValueError(f"{notes.some(strangers)} is no yearly covariate of this fit")
        if year is not None and self.terms:
            given = {name: own[self.rows([year])[0]] for name, own in self.values.items()} | given
        if absent := [name for name in self.values if name not in given]:
            raise ValueError(
                f"these margins change with {notes.some(absent)}: choose a value with "
                f"yearly={{{absent[0]!r}: ...}} (--at {absent[0]}=...), "
                "or a fitted year with year= (--year)"
            )
        for name, own in self.values.items():
            remark_on_range(name, checks.real(name, given[name]), own.min(), own.max())
        return self._weights(given)

    def _weights(self, given: Mapping[str, Any]) -> Floats:
        weights = np.eye(3, 3 + len(self.terms))
        for k, (kind, name) in enumerate(self.terms, 3):
            weights[kind, k] = given[name] - (0 if self.centre is None else self.centre[k - 3])
        return weights

    def in_row(self, row: int) -> Floats:
        """The weights of a fitted year, by its position."""
        return self._weights({name: own[row] for name, own in self.values.items()})

    def design(self, count: int) -> Floats:
        """Return, by fitted year and coefficient, what the coefficient is multiplied by."""
        return np.array([self.in_row(row).sum(axis=0) for row in range(count)])

    @property
    def kinds(self) -> Ints:
        """Each coefficient's parameter: 0 for loc, 1 for the log scale and 2 for the shape."""
        return np.array([0, 1, 2, *(kind for kind, _ in self.terms)], np.intc)

    def rows(self, years: Any) -> Ints:
        """The positions of fitted years."""
        places = {
            year: i for i, year in enumerate([] if self.years is None else self.years.tolist())
        }
        if absent := [year for year in years if year not in places]:
            raise ValueError(f"the margins know no covariates for the year {notes.some(absent)}")
        return np.array([places[year] for year in years])


def yearly_for(
    terms: Sequence[tuple[int, str]],
    given: Mapping[str, Any],
    years: Ints | None,
    used: Any,
    given_rows: Ints | None,
) -> Yearly:
    """Match the covariates to the data's `years`. `used` marks the rows that hold any value."""
    values = {}
    for name in dict.fromkeys(name for _, name in terms):
        series = given[name].to_pandas() if is_xarray(given[name]) else given[name]
        if isinstance(series, Mapping):
            own, numbers = years_of(list(series)), list(series.values())
        else:
            labelled = hasattr(series, "iloc") and not alignment.is_count(series.index.tolist())
            own, numbers = years_of(series.index) if labelled else None, series
        column = alignment.filled(f"the covariate {name!r}", numbers)
        if own is not None and len(set(own)) < len(own):
            raise ValueError(f"the covariate {name!r} has several values in one year")
        if own is not None and years is not None:
            places = dict(zip(own.tolist(), column, strict=True))
            column = np.array([places.get(year, np.nan) for year in years.tolist()])
        elif column.shape != used.shape:
            raise ValueError(
                f"the covariate {name!r} has shape {column.shape}, for {len(used)} years"
            )
        elif own is not None:
            notes.warn(f"{name!r} has years and the data have none, so it is taken by position")
            years = own
        elif given_rows is not None and len(given_rows) == len(column):
            column = column[given_rows]
        if (missing := np.flatnonzero(used & ~np.isfinite(column))).size:
            where = f"row {notes.some(missing)}" if years is None else notes.some(years[missing])
            raise ValueError(f"the covariate {name!r} has no value for {where}")
        values[name] = np.where(np.isfinite(column), column, column[used][-1])
    return Yearly(tuple(terms), values, years)


def relabelled(template: Any, values: Floats, periods: Any = None) -> Any:
    """With the labels of a Series or DataArray, after any first axis of `periods`."""
    if periods is None and alignment.is_labelled(template):
        return (
            template.copy(data=values)
            if is_xarray(template)
            else type(template)(values, template.index)
        )
    if is_xarray(template):
        return template.expand_dims(period=periods).copy(data=values)
    if hasattr(template, "iloc"):
        frame = checks.optional("pandas", "pandas").DataFrame(values, periods, template.index)
        return frame.rename_axis(index="period")
    return values


def gev_of(
    coefficients: Floats,
    weights: Floats,
    template: Any = None,
    body: Body | None = None,
    floor: Any = None,
) -> GEV:
    """Return the margins in one year. The coefficients have their sites on the later axes.

    Any `body` has a row for each site, in their flattened order.
    """
    parameters = np.tensordot(weights, coefficients, 1)
    loc, log_scale, shape = np.where(np.isnan(parameters).any(axis=0), np.nan, parameters)
    rows = relabelled(template, np.arange(float(loc.size)).reshape(loc.shape))
    own = (relabelled(template, each) for each in (loc, np.exp(log_scale), shape))
    return GEV(*own, floor=floor, body=None if body is None else (body, rows))  # type: ignore[misc]
