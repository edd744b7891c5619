"""The losses of many years, and the curves that follow from them."""

import functools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.checks import Floats, Ints
from rbfield._base.plain import Stored
from rbfield._base.printing import table
from rbfield.figures.canvas import axes_for

_FEWEST_BEYOND = 2  # years with a loss at least as large, for that loss to be shown
_PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
_FIGURES = ("occurrence", "aggregate", "return_period", "mean")


@dataclass(frozen=True, eq=False, repr=False)
class LossTable(Stored):
    """What `Catalogue.losses` returns. It prints as a table of the two loss curves.

    Attributes
    ----------
    year, loss : ndarray
        Of each event that costs more than `above`, in order. The years count from 0.
    years : int
        How many were drawn.
    above : float
        The loss above which the table is complete.
    refits : list of LossTable, or None
        Those of a bootstrap's models and margins, from which `interval` comes.

    Examples
    --------
    >>> model, loss = rb.BrownResnick(rb.PowerVariogram(2, 1)), rb.Loss([1, 1], ([30, 130], [0, 1]))
    >>> catalogue = model.catalogue([0, 1], margins=rb.GEV(30, 8), loss=loss, above=0)
    >>> table = catalogue.losses(5000, rng=1)
    >>> round(table.mean, 3), bool(table.occurrence(100) < table.aggregate(100))
    (0.16, True)
    """

    year: Ints
    loss: Floats
    years: int
    above: float
    refits: list["LossTable"] | None
    _catalogue: Any  # a refit keeps none
    _key: tuple[int, int]
    _mean: float | None = None

    def __len__(self) -> int:
        return len(self.loss)

    @property
    def mean(self) -> float:
        """The mean yearly loss of all events, the small ones too, by quadrature."""
        mean = self._quiet_mean
        if not np.isfinite(mean):
            cause = (
                "the lowest of countless events do not cost 0"
                if np.isnan(mean)
                else "its tail is too heavy"
            )
            notes.warn(f"this loss has no yearly mean, since {cause}", notes.FitWarning)
        return mean

    @property
    def _quiet_mean(self) -> float:
        return float(self._catalogue._selection.curves.mean if self._mean is None else self._mean)

    @functools.cached_property
    def _largest(self) -> Floats:
        """Each year's largest loss. With no event it is -inf, or 0 if `above` is."""
        largest = np.full(self.years, 0.0 if self.above == 0 else -np.inf)
        np.maximum.at(largest, self.year, self.loss)
        return largest

    @functools.cached_property
    def _totals(self) -> Floats:
        return np.bincount(self.year, self.loss, self.years).astype(float)

    @property
    def _small_losses(self) -> float:
        """The yearly mean of the losses that the table lacks."""
        return (
            0.0 if self.above == 0 else float(np.maximum(self._quiet_mean - self._totals.mean(), 0))
        )

    def occurrence(self, period: Any, return_error: bool = False) -> Any:
        """The loss that a year's largest event passes with the chance ``1 / period``.

        Parameters
        ----------
        period : float or sequence of float
            In years.
        return_error : bool, default False
            Also return its standard error, as a figure drawn from so many years.

        Returns
        -------
        float or ndarray; or two of those
            NaN, with a warning, where it lies below `above` or beyond what the years can show.
        """
        return self._quantiles(self._largest, period, return_error)

    def aggregate(self, period: Any, return_error: bool = False) -> Any:
        """The loss that a year's total passes with the chance ``1 / period``.

        It is exact with ``above=0``. Otherwise the mean of the smaller losses is added to every
        year, which leaves out their variation, and a warning says so.

        Parameters
        ----------
        period, return_error
            As for `occurrence`.

        Returns
        -------
        float or ndarray; or two of those
            As for `occurrence`.
        """
        small = self._small_losses
        if not np.isfinite(small):
            notes.warn(
                "a year's total is unknown, since the small losses have no mean", notes.FitWarning
            )
            unknown = np.full(np.shape(period), np.nan)[()]
            return (unknown, unknown) if return_error else unknown
        if self.above:
            notes.warn(
                f"the losses up to {self.above:g} are not drawn, so their yearly mean, "
                f"{small:.4g}, is added to each year's total: for an exact curve take above=0",
                notes.FitWarning,
            )
        return self._quantiles(
            np.where(np.isinf(self._largest), -np.inf, self._totals + small), period, return_error
        )

    def _quantiles(self, yearly: Floats, period: Any, return_error: bool) -> Any:
        periods = checks.floats("period", period)
        if periods.min(initial=1) < 1:
            raise ValueError(f"period must be at least 1, got {period}")
        falling, beyond = np.sort(yearly)[::-1], self.years / periods
        spread = np.sqrt(beyond * (1 - 1 / periods))

        def passed_by(count: Floats) -> Floats:
            return falling[np.clip(np.ceil(count - 1e-9) - 1, 0, self.years - 1).astype(int)]

        levels, too_long = passed_by(beyond), beyond < _FEWEST_BEYOND
        for unknown, cause in (
            (too_long, f"lies beyond what {self.years:,} years can show: draw more"),
            (
                np.isinf(levels) & ~too_long,
                f"lies below {self.above:g}, where the table begins: lower above",
            ),
        ):
            if unknown.any():
                notes.warn(
                    f"the loss of the period {notes.some(periods[unknown], '{:g}')} {cause}",
                    notes.FitWarning,
                )
        levels = np.where(too_long | np.isinf(levels), np.nan, levels)
        if not return_error:
            return levels[()]
        low, high = np.maximum(passed_by(beyond + spread), self.above), passed_by(beyond - spread)
        return levels[()], (np.where(np.isnan(levels), np.nan, high - low) / 2)[()]

    def return_period(self, loss: Any) -> Any:
        """One over the chance that a year has an event that costs more.

        Parameters
        ----------
        loss : float or array_like
            Such as that of an observed event, which ``catalogue.loss(values)`` gives.

        Returns
        -------
        float or ndarray
            NaN, with a warning, below `above` or beyond what the years can show.
        """
        losses = checks.floats("loss", loss)
        beyond = self.years - np.searchsorted(np.sort(self._largest), losses, "right")
        too_high, too_low = beyond < _FEWEST_BEYOND, losses < self.above
        for unknown, cause in (
            (too_high, f"beyond what {self.years:,} years can show: draw more"),
            (too_low, f"below {self.above:g}, where the table begins: lower above"),
        ):
            if unknown.any():
                notes.warn(
                    f"the loss {notes.some(losses[unknown], '{:g}')} lies {cause}", notes.FitWarning
                )
        return np.where(too_high | too_low, np.nan, self.years / np.maximum(beyond, 1))[()]

    def interval(self, figure: str, at: Any = None, level: float = 0.95) -> tuple[Any, Any]:
        """An interval for a figure, from the fit's own uncertainty. It needs `refits`.

        Parameters
        ----------
        figure : {"occurrence", "aggregate", "return_period", "mean"}
            Which.
        at : float or array_like, optional
            Its periods, or its losses.
        level : float, default 0.95
            The share of the refits that it spans.

        Returns
        -------
        (low, high)
            An end is NaN where too many refits cannot give the figure.
        """
        if figure not in _FIGURES:
            raise ValueError(f"figure must be one of {_FIGURES}, got {figure!r}")
        if not self.refits:
            raise ValueError("an interval needs the refits of a bootstrap: give losses(refits=...)")
        tail = (1 - checks.up_to("level", level, 1)) / 2
        with warnings.catch_warnings(action="ignore"):
            figures = np.array([refit._censored(figure, at) for refit in self.refits])
            # Of n refits, the k-th smallest has the share k / (n + 1) below it.
            ends = np.quantile(figures, [tail, 1 - tail], axis=0, method="weibull")
        if (len(self.refits) + 1) * tail < 1 - 1e-9:
            notes.warn(
                f"{len(self.refits)} refits are too few to span {level:.0%}: the interval is their "
                "range",
                notes.FitWarning,
            )
        if not np.isfinite(ends).all():
            notes.warn(
                "an end of the interval lies outside what the refits' tables can show",
                notes.FitWarning,
            )
        low, high = np.where(np.isfinite(ends), ends, np.nan)
        return low[()], high[()]

    def _censored(self, figure: str, at: Any) -> Any:
        """Return a figure: as -inf where it is too low to be shown, and inf where too high."""
        if figure == "mean":
            return self._quiet_mean
        found, given = getattr(self, figure)(at), np.asarray(at)
        too_low = (
            given < self.above
            if figure == "return_period"
            else self.years / given >= _FEWEST_BEYOND
        )
        return np.where(np.isnan(found), np.where(too_low, -np.inf, np.inf), found)

    def event(self, number: int) -> Floats:
        """Draw one event of the table again, as a field.

        Parameters
        ----------
        number : int
            Its position in `loss`, such as ``table.loss.argmax()``.

        Returns
        -------
        ndarray
            Its values, shaped as the sites are.
        """
        number = range(len(self))[checks.integer("number", number, -len(self))]
        year = int(self.year[number])
        events = self._catalogue._of_year(year, self.years, self._key)
        row = np.flatnonzero(events.year == year)[number - np.searchsorted(self.year, year) :][:1]
        if not (row.size and np.isclose(events.loss[row[0]], self.loss[number], 1e-6)):
            raise ValueError(
                "this table was drawn by another release, or on another machine: draw it again"
            )
        return np.asarray(events.values[row[0]])

    def to_frame(self, by: str = "event") -> Any:
        """The table as a DataFrame.

        Parameters
        ----------
        by : {"event", "year"}
            A row for each event, with its `year` and `loss`; or for each year, with its number of
            `events`, its `largest` and its `total`, of the events in the table.

        Returns
        -------
        DataFrame
            Its attrs say above what it is complete.
        """
        if by not in ("event", "year"):
            raise ValueError(f'by must be "event" or "year", got {by!r}')
        columns = {"year": self.year, "loss": self.loss}
        if by == "year":
            largest = np.where(np.isinf(self._largest), np.nan, self._largest)
            columns = {
                "events": np.bincount(self.year, minlength=self.years),
                "largest": largest,
                "total": self._totals,
            }
        frame = checks.optional("pandas", "pandas").DataFrame(columns).rename_axis(index=by)
        frame.attrs.update(years=self.years, above=self.above)
        return frame

    def plot(self, ax: Any = None, *, aggregate: bool | None = None) -> Any:
        """Draw the loss curves against the period, with any interval of the refits.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.
        aggregate : bool, optional
            Whether to draw the year's total too; by default unless the loss is a plain mean.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        ax, periods = axes_for(ax), np.geomspace(1.2, max(self.years / 10, 2), 60)
        curves = {"occurrence": "a year's largest event", "aggregate": "a year's total"}
        with warnings.catch_warnings(action="ignore"):  # a curve is drawn where it is known
            for figure in list(curves)[
                : 2 if (self._sums if aggregate is None else aggregate) else 1
            ]:
                levels, errors = getattr(self, figure)(periods, return_error=True)
                (line,) = ax.plot(periods, levels, label=curves[figure])
                ends = (
                    self.interval(figure, periods)
                    if self.refits
                    else (levels - 2 * errors, levels + 2 * errors)
                )
                ax.fill_between(periods, *ends, color=line.get_color(), alpha=0.2, linewidth=0)
        ax.set(xscale="log", xlabel="return period (years)", ylabel="loss")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.legend(title="with 95% of the refits" if self.refits else "with the sampling error")
        return ax

    @property
    def _sums(self) -> bool:
        """Whether a year's total means anything, as that of a mean of the hazard may not."""
        return self._catalogue is None or self._catalogue.loss.damage is not None

    def usual_periods(self) -> list[float]:
        """Return the round periods that ten years or more of the table pass."""
        return [period for period in _PERIODS if 10 * period <= self.years] or [2]

    def report(self, periods: Sequence[float] | None = None) -> str:
        """Return the curves at these periods as text, which is how the table prints."""
        shown = self.usual_periods() if periods is None else list(periods)
        columns, lines = {"period": [f"{period:g}" for period in shown]}, []
        with warnings.catch_warnings(action="ignore"):
            for figure in ("occurrence", "aggregate")[: 1 + self._sums]:
                levels, errors = getattr(self, figure)(shown, return_error=True)
                columns[figure], columns[f"{figure} error"] = _texts(levels), _texts(errors, 2)
                if self.refits:
                    low, high = map(_texts, self.interval(figure, shown))
                    columns[f"{figure} interval"] = [
                        f"{a} to {b}" for a, b in zip(low, high, strict=True)
                    ]
            if self._sums and np.isfinite(self._quiet_mean):
                ends = (
                    ", from {} to {} in 95% of the refits".format(*_texts(self.interval("mean")))
                    if self.refits
                    else ""
                )
                lines.append(f"mean yearly loss {self._quiet_mean:.4g}{ends}")
        if self._sums and self.above and np.isfinite(self._small_losses):
            lines.append(
                f"Each year's total includes {self._small_losses:.4g}, the mean of the losses up "
                f"to {self.above:g}."
            )
        if any("-" in own for own in columns.values()):
            lines.append(f"A dash lies below {self.above:g}, or beyond what the years can show.")
        header = [
            name
            if " " not in name
            else "sampling error"
            if name.endswith("error")
            else "95% of refits"
            for name in columns
        ]
        title = f"{len(self):,} events above {self.above:g} in {self.years:,} years"
        return "\n".join(
            [title, *table([header, *map(list, zip(*columns.values(), strict=True))]), *lines]
        )

    def __repr__(self) -> str:
        return self.report()


def _texts(numbers: Any, digits: int = 4) -> list[str]:
    return ["-" if np.isnan(number) else f"{number:.{digits}g}" for number in numbers]
