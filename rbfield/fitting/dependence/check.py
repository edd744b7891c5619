"""A record beside its fitted model: how wide its events are, at each level."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from rbfield._base import checks
from rbfield._base.checks import Floats, Ints
from rbfield._base.plain import Stored
from rbfield._base.printing import table
from rbfield._ext.stream import draw_key
from rbfield.catalogues import Loss
from rbfield.fitting.dependence.fading import fading_of, level_chances, verdict
from rbfield.fitting.dependence.study import Study
from rbfield.fitting.margins.gev_fit import GEVFit
from rbfield.pairs import Pairs
from rbfield.records.clusters import clusters_above
from rbfield.sampler.progress import progress_bar
from rbfield.sites import Sites

_SHARES = (0.0, 0.1, 0.25, 0.5)  # of the stations; 0 stands for any one of them
_CLASSES, _MOST_STATIONS = 3, 200
_AREAL_PERIODS = (1, 2, 5, 10, 20)
# The chance that a true model fails by any one of its counts of wide events.
_FALSE_ALARMS = 0.01
_JUDGED = 3  # the highest levels, whose counts decide
_COLUMNS = ("statistic", "level", "of", "record", "model", "low", "high")


@dataclass(frozen=True, eq=False, repr=False)
class Check(Stored):
    """What `ModelFit.check` returns. It prints as tables of the record beside the model.

    Attributes
    ----------
    passed : bool
        False if the record's events narrow with their level otherwise than the model's do, or if
        wide ones are far too many or too few at one of the three highest levels.
        A pass shows only that this record cannot tell.
    verdict : str
        One sentence: whether the model overstates or understates wide events, and what to try.

    Examples
    --------
    >>> sites, model = np.arange(12), rb.BrownResnick(rb.PowerVariogram(3, 1))
    >>> days = model.sampler(sites).sample(5000, rng=1)
    >>> model.fit(sites, days, threshold=0.98).check(rng=1).passed
    True
    """

    passed: bool
    verdict: str
    _rows: list[tuple[Any, ...]]  # as `_COLUMNS` has them
    _unit: str  # of the levels

    def to_frame(self) -> Any:
        """Return a row for each figure: the record's, the model's, and the model's 95% band.

        `statistic` is "together", "chi" or "mean". `level` is the return period of a station's
        level, or of the mean's. `of` names the share of the stations, or their distance.
        """
        return checks.optional("pandas", "pandas").DataFrame(self._rows, columns=list(_COLUMNS))

    def _titles(self) -> dict[str, str]:
        titles = {
            "together": "Times that a share of the stations pass their level together",
            "chi": "Chance that a station passes its level if another does",
            "mean": "Return levels of the stations' mean",
        }
        return {
            name: title
            for name, title in titles.items()
            if any(row[0] == name for row in self._rows)
        }

    def plot(self, axes: Any = None) -> Any:
        """Draw each table: the record as points, and the model as lines with their bands.

        Parameters
        ----------
        axes : sequence of matplotlib.axes.Axes, optional
            One for each table; by default on a new figure.

        Returns
        -------
        ndarray of matplotlib.axes.Axes
            The axes drawn on.
        """
        titles = self._titles()
        if axes is None:
            figure = checks.optional("matplotlib.pyplot", "plot").figure(layout="constrained")
            axes = self._axes_on(figure)
        for ax, (name, title) in zip(np.ravel(axes), titles.items(), strict=False):
            own = [row for row in self._rows if row[0] == name]
            for label in dict.fromkeys(row[2] for row in own):
                level, record, model, low, high = np.array(
                    [(r[1], *r[3:]) for r in own if r[2] == label]
                ).T
                (line,) = ax.plot(level, model, label=label)
                ax.fill_between(level, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
                ax.plot(level, record, "o", color=line.get_color(), clip_on=False)
            ax.set(xscale="log", xlabel=f"return period ({self._unit})")
            ax.set_title(title, fontsize="small")
            ax.set_xticks(level)
            ax.xaxis.set_major_formatter("{x:.2g}")
            ax.xaxis.set_minor_formatter("")
            if name == "together":
                ax.set_yscale("symlog", linthresh=1)
                ax.set_ylim(bottom=0)
            ax.legend(
                title="lines: model; points: record", fontsize="small", title_fontsize="small"
            )
        return np.asarray(axes)

    def _axes_on(self, figure: Any) -> Any:
        figure.set_size_inches(4.4 * len(self._titles()), 3.8)
        return figure.subplots(1, len(self._titles()), squeeze=False)[0]

    def __repr__(self) -> str:
        lines = [f"{'Passed' if self.passed else 'Failed'}: {self.verdict}"]
        for name, title in self._titles().items():
            rows = [[f"level ({self._unit})", "", "record", "model", "95% band", ""]]
            for _, level, label, record, model, low, high in (
                r for r in self._rows if r[0] == name
            ):
                form = "{:.0f}" if name == "together" else "{:.3g}"
                band, mark = (
                    f"{form.format(low)} to {form.format(high)}",
                    "" if low <= record <= high else "*",
                )
                rows.append(
                    [
                        f"{level:.2g}" if level < 10 else f"{level:.0f}",
                        label,
                        form.format(record),
                        f"{model:.1f}" if name == "together" else f"{model:.3g}",
                        band,
                        mark,
                    ]
                )
            lines += ["", title, *(line.rstrip() for line in table(rows))]
        return "\n".join([*lines, "* lies outside its band, as about one in twenty does by chance"])


class _Counts(NamedTuple):
    """By level: the rows in which each share of the stations pass it, and chi in each class."""

    together: Floats
    chi: Floats


class _Counter:
    """Counts the exceedances of a record, real or drawn, that has the real one's gaps."""

    def __init__(self, study: Study, stations: Ints) -> None:
        self.present, self.chances = ~np.isnan(study.values[:, stations]), level_chances(study)
        self.pairs = Pairs.among(study.sites.points[stations], study.sites.lonlat)
        order = np.argsort(self.pairs.distances, kind="stable")
        self.classes = np.array_split(order, min(_CLASSES, len(order)))
        self.shares = [s for s in _SHARES if s == 0 or s * len(stations) > 1]

    def exceedances(self, values: Floats, rows: Ints) -> list[Any]:
        """Return, by level, which values of these `rows` are among their station's largest."""
        values, found = np.where(self.present[rows], values, -np.inf), []
        falling = -np.sort(-values, axis=0)
        for chance in self.chances:
            counts = np.rint(chance * self.present.sum(axis=0)).astype(int).clip(max=len(rows) - 1)
            found.append(values > falling[counts, np.arange(values.shape[1])])
        return found

    def count(self, values: Floats, rows: Ints) -> _Counts:
        present, together, chi = self.present[rows], [], []
        ends = self.pairs.first, self.pairs.second
        for above in self.exceedances(values, rows):
            passing, own = above.sum(axis=1), above.any(axis=1)
            together.append(
                [np.sum(own & (passing >= share * present.sum(axis=1))) for share in self.shares]
            )
            above, seen = above[own].astype(np.float32), present[own].astype(np.float32)
            with np.errstate(all="ignore"):  # ARM's matrix unit raises flags on any numbers
                both, one = above.T @ above, above.T @ seen
            chi.append(
                [
                    2 * both[ends][c].sum() / max((one + one.T)[ends][c].sum(), 1)
                    for c in self.classes
                ]
            )
        return _Counts(np.array(together, float), np.array(chi))

    def persistence(self, values: Floats) -> Floats:
        """Return, by level, how many times storms that last widen the variance of a count."""
        found, rows = [], np.arange(len(values))
        for above in self.exceedances(values, rows):
            if not above.any():
                found.append(1.0)
                continue
            runs = clusters_above(
                above, np.zeros(above.shape[1]), rows.astype(float), np.full(above.shape[1], 1.5)
            )
            lengths = runs.last_row - runs.row + 1.0
            found.append(lengths @ lengths / lengths.sum())
        return np.array(found)


def _high_rows(catalogue: Any, count: int, rng: Any) -> tuple[Floats, Ints]:
    """Return the rows of a drawn record that hold any high value, and their numbers."""
    events = catalogue.sample(count, rng, margins="gumbel")
    starts = np.flatnonzero(np.diff(events.year, prepend=-1))
    return np.maximum.reduceat(events.values, starts), events.year[starts]


def _band(drawn: Floats, persistence: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean of the drawn records' figures, and the ends of their 95% band."""
    mean = drawn.mean(axis=0)
    ends = np.quantile(drawn, [0.025, 0.975], axis=0, method="weibull")
    low, high = (mean + (ends - mean) * np.sqrt(persistence)[:, None]).clip(0)
    return mean, low, high


def check(model: Any, study: Study, margins: Any, records: int, rng: Any, progress: bool) -> Check:
    """Return what `ModelFit.check` does."""
    records, key = checks.integer("records", records, 39), draw_key(rng)
    if margins is not None:
        checks.instance("margins", margins, GEVFit)
    stations = np.flatnonzero(~np.isnan(study.values).all(axis=0))
    stations = stations[np.unique(np.linspace(0, len(stations) - 1, _MOST_STATIONS).astype(int))]
    sites = Sites(study.sites.points[stations], lonlat=study.sites.lonlat)
    counter, gumbel = _Counter(study, stations), study.gumbel[:, stations]
    # A station's largest values all lie above this rate, but for a chance of one in a million.
    most = counter.chances[0] * counter.present.sum(axis=0).min()
    rate = -np.log1p(
        -min(counter.chances[0] * (1 + 5 / np.sqrt(max(most, 1)) + 8 / max(most, 1)), 0.999)
    )
    catalogue = model._of_a_row(study.rows_a_year).catalogue(
        sites, 1 / rate, budget=study.options.budget
    )
    seen, drawn = counter.count(gumbel, np.arange(len(gumbel))), []
    with progress_bar(progress, records, "record") as advance:
        for number in range(records):
            drawn.append(counter.count(*_high_rows(catalogue, len(gumbel), [*key, number])))
            advance(1)
    is_daily = study.blocks is not None
    persistence = counter.persistence(gumbel) if is_daily else np.ones(len(counter.chances))
    periods, together = (
        1 / (counter.chances * (study.rows_a_year or 1)),
        np.array([each.together for each in drawn]),
    )
    shares = [f"{share:.0%}" if share else "any" for share in counter.shares]
    unit = " km" if sites.lonlat else f" {study.sites.unit or ''}".rstrip()
    reaches = [
        f"{counter.pairs.distances[c[0]]:.3g} to {counter.pairs.distances[c[-1]]:.3g}{unit}"
        for c in counter.classes
    ]
    rows = _rows("together", periods, shares, seen.together, _band(together, persistence))
    rows += _rows(
        "chi",
        periods,
        reaches,
        seen.chi,
        _band(np.array([each.chi for each in drawn]), persistence),
    )
    margins = study.options.margins if margins is None else margins
    if isinstance(margins, GEVFit) and is_daily and margins.peaks is not None:
        rows += _areal_rows(model, study, margins, stations, records, key)
    passed, words = _judged(model, study, seen.together, together, persistence, shares)
    return Check(passed, words, rows, "years" if study.rows_a_year else "rows")


def _rows(
    name: str, periods: Floats, labels: list[str], seen: Floats, band: tuple[Floats, ...]
) -> list[tuple[Any, ...]]:
    figures = np.stack([seen, *band], axis=-1).tolist()
    return [
        (name, float(period), label, *figures[i][j])
        for i, period in enumerate(periods)
        for j, label in enumerate(labels)
    ]


def _judged(
    model: Any, study: Study, seen: Floats, drawn: Floats, persistence: Floats, shares: list[str]
) -> tuple[bool, str]:
    """Return whether the model passes, and the verdict."""
    fading = fading_of(model, study)
    if fading.fails:
        return False, fading.verdict(model)
    # A long record shows any small flaw in the commonest events, which carry little of the risk.
    seen, drawn, persistence = seen[-_JUDGED:], drawn[:, -_JUDGED:], persistence[-_JUDGED:]
    # The root of a count is about normal, with a spread of at least a half.
    roots = np.sqrt(drawn + 0.375)
    spreads = np.maximum(roots.std(axis=0, ddof=1), 0.5) * np.sqrt(persistence)[:, None]
    scores = (np.sqrt(seen + 0.375) - roots.mean(axis=0)) / spreads
    level, share = np.unravel_index(np.abs(scores).argmax(), scores.shape)
    if abs(scores[level, share]) < -ndtri(_FALSE_ALARMS / (2 * scores.size)):
        return (
            True,
            "the record shows no sign that the model overstates or understates wide events.",
        )
    who = "some station passes" if share == 0 else f"{shares[share]} of the stations pass"
    said = (
        f"{who} a level {seen[level, share]:.0f} times in the record, "
        f"and {drawn[:, level, share].mean():.1f} in the model"
    )
    # If events are narrower than the model's, there are more of them.
    return False, verdict(model, (scores[level, share] > 0) == (share == 0), said)


def _areal_rows(
    model: Any, study: Study, margins: GEVFit, stations: Ints, records: int, key: tuple[int, int]
) -> list[tuple[Any, ...]]:
    """Return the return levels of the mean over the stations that observed, storm by storm."""
    gev, sites = (
        margins._at_stations_in_a_usual_year(study.sites, stations),
        Sites(study.sites.points[stations], lonlat=study.sites.lonlat),
    )
    values = study.values[:, stations]
    values = values[(~np.isnan(values)).mean(axis=1) >= 0.5]
    rows_a_year = study.rows_a_year or len(study.values) / np.nanmax(margins.years_observed)
    years, means = len(values) / rows_a_year, np.nanmean(values, axis=1)
    ranks = [
        (period, round(years / period) - 1) for period in _AREAL_PERIODS if years / period >= 2
    ]
    if not ranks or gev.body is None:
        return []
    storms = clusters_above(
        means[:, None], np.quantile(means, [0.9]), np.arange(float(len(means))), np.array([1.5])
    )
    seen = np.sort(storms.peak)[::-1]
    # The catalogue starts well below the lowest of these ranks: halfway to an ordinary wet day.
    above = (np.quantile(means, 0.9) + seen[min(ranks[0][1], len(seen) - 1)]) / 2
    catalogue = model.catalogue(
        sites, margins=gev, loss=Loss(1 / len(stations)), above=above, budget=study.options.budget
    )
    rng, length, drawn = np.random.default_rng(key), int(np.ceil(years)), []
    for _ in range(records):
        events = catalogue.sample(length, rng)
        kept = events.values[events.year + rng.random(len(events)) < years]
        falling = np.sort(
            np.nanmean(kept + 0 * values[rng.integers(len(values), size=len(kept))], axis=1)
        )[::-1]
        drawn.append([[falling[rank] if rank < len(falling) else above] for _, rank in ranks])
    record = np.array([[seen[min(rank, len(seen) - 1)]] for _, rank in ranks])
    band = np.mean(drawn, axis=0), *np.quantile(drawn, [0.025, 0.975], axis=0, method="weibull")
    return _rows(
        "mean", np.array([period for period, _ in ranks]), [margins.units or "mean"], record, band
    )
