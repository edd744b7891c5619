"""The one form in which measurements reach every fit and plot."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield._base.plain import tagged
from rbfield._base.printing import table
from rbfield.records.dates import Dates, dates_of, in_words, years_of
from rbfield.records.observed import Observed, time_observed
from rbfield.sites import Sites
from rbfield.sites.labels import labelled

MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_SHOWN = 10  # stations, in a printed table
# Yearly maxima have about one row a year, though two of their dates may fall in one.
_MOST_ROWS_A_YEAR = 1.5


@tagged("titles")
class Titles(NamedTuple):
    """What to call the stations in a message."""

    labels: Sequence[Any] | None
    grid: Sites | None = None

    def of(self, site: int) -> str:
        if self.grid is not None:
            return f"the cell at ({', '.join(f'{x:.6g}' for x in self.grid.shown.points[site])})"
        return f"site {notes.some([site if self.labels is None else self.labels[site]])}"

    def some(self, sites: Ints) -> str:
        return notes.some(
            [self.of(site) for site in sites[:5].tolist()] + [""] * (len(sites) - 5), "{}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Records:
    """Daily, hourly or yearly measurements, at stations or on a grid. `read_records` makes them.

    Every fit and plot takes them, and makes them itself from a frame, a cube or an array. Printing
    them shows what was understood, and what was left out.

    Parameters
    ----------
    values : ndarray
        Times by sites, with NaN for gaps. The rows are put in order of time.
    times : array_like, optional
        A date or a year for each row, in any calendar.
    labels : sequence, optional
        The stations' names.
    sites : Sites, optional
        Where the columns were measured. A grid is masked where it has no value.
    units : str, optional
        Those of the values.
    stations : table, optional
        The list of the stations, with any covariates.
    account : tuple of str
        How a file was read.
    given_rows : ndarray, optional
        Each row's position before the rows were put in order.
    vetted : bool
        Whether any doubts about the values have been reported already.

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2005-01-01", dtype="M8[D]")
    >>> rb.Records(np.ones((len(days), 2)), days, ["a", "b"]).years_observed.to_dict()
    {'a': 4.0, 'b': 4.0}
    """

    values: Floats
    times: Any = None
    labels: Sequence[Any] | None = None
    sites: Sites | None = None
    units: str | None = None
    stations: Any = None
    account: tuple[str, ...] = ()
    given_rows: Ints | None = None
    vetted: bool = False

    def __post_init__(self) -> None:
        vars(self)["values"] = checks.floats("values", self.values, finite=False)
        if self.times is None:
            return
        if len(self.times) != len(self.values):
            raise ValueError(f"there are {len(self.times):,} times for {len(self.values):,} rows")
        try:
            instants = self.years if self.dates is None else self.dates.elapsed
        except ValueError:  # maxima need no month, so theirs may be unclear
            instants = self.years
        if instants is not None and (np.diff(instants) < 0).any():
            order = np.argsort(instants, kind="stable")
            times = self.times if hasattr(self.times, "take") else np.asarray(self.times)
            vars(self).update(values=self.values[order], times=times.take(order), given_rows=order)
            for cached in ("dates", "years"):
                vars(self).pop(cached, None)

    @functools.cached_property
    def dates(self) -> Dates | None:
        """Each row's date, if the times are dates."""
        return dates_of(self.times)

    @functools.cached_property
    def years(self) -> Ints | None:
        """Each row's year, if the times say."""
        return years_of(self.times)

    @property
    def grid(self) -> Sites | None:
        """The sites, if they are the cells of a grid."""
        return self.sites if self.sites is not None and self.sites.grid else None

    @property
    def titles(self) -> Titles:
        return Titles(self.labels, self.grid)

    @property
    def is_yearly(self) -> bool:
        """Whether the rows can be years: no station has several values in each."""
        if self.years is None:
            return True
        most_values = (~np.isnan(self.values)).sum(axis=0).max(initial=0)
        return bool(most_values <= _MOST_ROWS_A_YEAR * len(np.unique(self.years)))

    @functools.cached_property
    def observed(self) -> Observed | None:
        """Each station's season and the time that it observed, if the rows are dated steps."""
        if self.is_yearly or self.dates is None:
            return None
        return time_observed(self.dates, ~np.isnan(self.values))

    @property
    def rows_a_year(self) -> float | None:
        """The steps in a station's usual season, if the rows are dated steps."""
        if self.observed is None:
            return None
        seasons = self.observed.season_days
        return float(np.median(seasons[seasons > 0])) / self.observed.dates.step

    @property
    def years_observed(self) -> Any:
        """For each station, the years or seasons that its values cover, less their gaps."""
        if self.observed is None:
            return self.by_site((~np.isnan(self.values)).sum(axis=0, dtype=float))
        return self.by_site(self.observed.exposures.sum(axis=0))

    def by_site(self, numbers: Floats) -> Any:
        """Return one number a site as a map, as a Series by name, or else as it is."""
        if self.grid is not None:
            spread = self.grid.spread(numbers, np.nan).reshape(self.grid.shape)
            return labelled(spread, self.grid).rename(None) if self.grid.columns else spread
        if self.labels is None or not checks.installed("pandas"):
            return numbers
        return checks.optional("pandas", "pandas").Series(numbers, list(self.labels))

    def take(self, rows: Any) -> "Records":
        """Return the records of some rows."""
        rows = np.arange(len(self.values))[rows]
        times = self.times if hasattr(self.times, "take") else np.asarray(self.times)
        own_times = None if self.times is None else times.take(rows)
        return replace(self, values=self.values[rows], times=own_times, given_rows=None)

    def to_frame(self) -> Any:
        """Return a DataFrame of times by the stations' names, with NaN for gaps."""
        frame = checks.optional("pandas", "pandas").DataFrame(self.values, self.times, self.labels)
        frame.attrs.update({"units": self.units} if self.units else {})
        return frame

    def to_xarray(self) -> Any:
        """Return a DataArray with the times on its first axis, and the sites' coordinates."""
        if self.sites is None:
            raise ValueError("these records have no coordinates: read them with their stations")
        rows = np.array([self.sites.spread(row, np.nan) for row in self.values])
        cube = labelled(rows.reshape(-1, *self.sites.shape), self.sites, "time", "value")
        cube = cube if self.times is None else cube.assign_coords(time=self.times)
        return cube.assign_attrs({"units": self.units} if self.units else {})

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.values, dtype)

    def summary(self) -> str:
        """Return one line: how many rows, from when to when, how they were read, and the gaps."""
        count, gaps = len(self.values), int(np.isnan(self.values).sum())
        if self.observed is None:
            span = "" if self.times is None else f", {self.times[0]} to {self.times[-1]}"
            head, what = f"{count:,} {'rows' if self.times is None else 'years'}{span}", "maxima"
        else:
            dates, what = self.observed.dates, "values"
            rows = "days" if dates.step == 1 else f"steps of {in_words(dates.step)}"
            head = f"{count:,} {rows}, {dates.text(0)} to {dates.text(-1)}"
        parts = list(self.account)
        if gaps < self.values.size:
            least, most = np.nanmin(self.values), np.nanmax(self.values)
            parts.append(f"{what} from {least:.6g} to {most:.6g} {self.units or ''}".rstrip())
        return f"{head}: {'; '.join([*parts, f'{gaps:,} gaps'])}"

    def __repr__(self) -> str:
        count, years = self.values.shape[1], np.ravel(self.years_observed)
        years = years[~np.isnan(years)]
        rows = [["", "years observed", "season"]]
        for site in range(min(count, _SHOWN)):
            season = "" if self.observed is None else season_in_words(self.observed.months(site))
            rows.append([self.titles.of(site), f"{years[site]:.1f}", season])
        more = [f"and {count - _SHOWN:,} more"] if count > _SHOWN else []
        return "\n".join([f"Records at {count:,} sites", self.summary(), *table(rows), *more])


def season_in_words(months: Sequence[int]) -> str:
    """Return "all year", or runs of months such as "Apr to Oct"."""
    if len(months) in (0, 12):
        return "all year" if months else "none"
    runs = []
    for first in (month for month in months if (month - 2) % 12 + 1 not in months):
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append(" to ".join(dict.fromkeys([MONTHS[first - 1], MONTHS[last - 1]])))
    return ", ".join(runs)
