"""The data of a fit on the Gumbel scale, and all that is needed to fit them again."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfield._base import checks, notes
from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._base.plain import tagged
from rbfield.fitting.dependence.contracts import Family, Objective
from rbfield.fitting.dependence.objectives import Censored, Pairwise
from rbfield.fitting.dependence.pair_choice import chosen_pairs
from rbfield.fitting.dependence.space import SearchSpace
from rbfield.fitting.dependence.spectral import Spectral
from rbfield.fitting.margins.gev_fit import GEVFit
from rbfield.margins import to_gumbel
from rbfield.pairs import Pairs
from rbfield.records import Records, records_at
from rbfield.records.doubts import checked, remark_on_time
from rbfield.records.stations import ranked, remark_unless_yearly, usable
from rbfield.records.windows import window_maxima
from rbfield.sites import Sites

METHODS = ("censored", "spectral")
_FEWEST_BLOCKS, _FEWEST_YEARS, _USUAL_BLOCKS = 5, 10, 30


@tagged("fit options")
@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of `Model.fit` that say what the likelihood is."""

    margins: Any = "ranks"
    max_distance: float | None = None
    max_pairs: int | None = None
    threshold: float | None = None
    method: str | None = None
    block: int | None = None
    per_year: float | None = None
    window: int = 1
    budget: Budget = Budget()  # noqa: RUF009

    def __post_init__(self) -> None:
        checks.instance("budget", self.budget, Budget)
        checks.integer("window", self.window, 1)
        if self.threshold is None:
            if (self.method, self.block, self.per_year, self.window) != (None, None, None, 1):
                raise ValueError("method and block go with a threshold, as do per_year and window")
            return
        checks.up_to("threshold, a probability,", self.threshold, 1)
        if self.method not in (None, *METHODS):
            raise ValueError(f"method must be one of {METHODS}, got {self.method!r}")
        if isinstance(self.margins, GEVFit) and self.margins.peaks is None:
            raise ValueError(
                "margins of fit_gev give the law of a year's maximum, not of a day: use ranks, or "
                "those of fit_peaks"
            )
        if self.method == "spectral" and (self.max_distance, self.max_pairs) != (None, None):
            raise ValueError(
                "the spectral likelihood is for BrownResnick, and takes all the sites at once"
            )

    @property
    def is_ranked(self) -> bool:
        """Whether the values go by their ranks. Peaks' margins only remove a trend first."""
        by_name = isinstance(self.margins, str) and self.margins == "ranks"
        return by_name or (self.threshold is not None and isinstance(self.margins, GEVFit))


@tagged("study")
@dataclass(frozen=True, eq=False)
class Study:
    """`values` holds rows by sites. With a threshold the rows are days in `blocks`, else years."""

    sites: Sites
    values: Floats
    years: Ints | None  # of each row
    blocks: Ints | None
    rows_a_year: float | None
    pairs: Pairs
    options: Options

    @functools.cached_property
    def gumbel(self) -> Floats:
        return self.on_the_gumbel_scale(self.values, self.options.margins, self.years)

    def on_the_gumbel_scale(self, values: Floats, margins: Any, years: Ints | None) -> Floats:
        """Return values like the study's own on the Gumbel scale, by the same means."""
        is_ranked = self.options.is_ranked
        if isinstance(margins, GEVFit):
            values = margins._to_gumbel(values, self.sites, years, strict=not is_ranked)
        elif not is_ranked:
            return to_gumbel("data", values, margins, self.sites)
        return np.asarray(-np.log(-np.log(ranked(values)))) if is_ranked else values

    def objective(
        self, space: SearchSpace, gumbel: Floats | None = None, blocks: Ints | None = None
    ) -> Objective:
        """Return the likelihood of the study's own data, or of others like them."""
        gumbel = self.gumbel if gumbel is None else gumbel
        blocks, threshold = self.blocks if blocks is None else blocks, self.options.threshold
        if threshold is None or blocks is None:
            return Pairwise(gumbel, self.pairs, space)
        if self.options.method == "spectral":
            return Spectral(gumbel, self.pairs, space, threshold, blocks)
        return Censored(gumbel, self.pairs, space, -math.log(-math.log(threshold)), blocks)


def study_of(
    model: Family, sites: Sites, data: Any, options: Options, remarks: notes.Remarks
) -> Study:
    """Return the data as a fit needs them, and remark on what is left out or is in doubt."""
    records = checked(records_at("data", data, sites, options.budget))
    blocks, rows_a_year, share_evaluated = None, 1.0, 1.0
    if options.threshold is None:
        remark_unless_yearly(records, "threshold=", remarks)
        kept = usable(records.values, records.titles, remarks)
    else:
        records, rows_a_year = _days(records, options, remarks)  # type: ignore[assignment]
        kept = usable(records.values, records.titles, remarks, "days")
        blocks, share_evaluated = _blocks(records, options), min(2 * (1 - options.threshold), 1)
    values = np.where(kept, records.values, np.nan)
    if options.threshold is not None:
        _check_threshold(values, options, records, remarks)
    seconds_per_pair = len(values) * share_evaluated * model._pair_laws.seconds_per_density
    pairs = chosen_pairs(sites, ~np.isnan(values), model.chord, options, seconds_per_pair, remarks)
    years = records.years if isinstance(options.margins, GEVFit) or blocks is not None else None
    study = Study(sites, values, years, blocks, rows_a_year, pairs, options)
    if not options.is_ranked:
        _check_margins(study.gumbel, remarks)
    return study


def _days(
    records: Records, options: Options, remarks: notes.Remarks
) -> tuple[Records, float | None]:
    """Return the rows that hold values, as maxima over any window, and how many make a year."""
    rows_a_year = options.per_year and checks.positive("per_year", options.per_year)
    if records.dates is not None:
        if not records.vetted:
            remark_on_time(records, remarks)
        rows_a_year = rows_a_year or records.rows_a_year
        is_filled = ~np.isnan(records.values).all(axis=1)
        records = records if is_filled.all() else records.take(is_filled)
    if options.window > 1:
        records = window_maxima(records, options.window)
    return records, rows_a_year and rows_a_year / options.window


def _blocks(records: Records, options: Options) -> Ints:
    """Return each row's block: its year if there are enough, or else one of some equal runs."""
    count, dates = len(records), records.dates
    fewest_years = _FEWEST_BLOCKS if isinstance(options.margins, GEVFit) else _FEWEST_YEARS
    if options.block is not None:
        blocks = (
            np.arange(count)
            * options.window
            // checks.integer("block", options.block, options.window)
        )
    elif dates is not None and len(set(dates.year)) >= fewest_years:
        blocks = np.unique(dates.year, return_inverse=True)[1]
    else:
        blocks = np.arange(count) * min(_USUAL_BLOCKS, count) // count
    if blocks[-1] + 1 < _FEWEST_BLOCKS:
        raise ValueError(f"errors need five blocks or more, and there are {blocks[-1] + 1}")
    return blocks


def _check_threshold(
    values: Floats, options: Options, records: Records, remarks: notes.Remarks
) -> None:
    threshold, counts = options.threshold or 0, (~np.isnan(values)).sum(axis=0)
    dry = (values == np.fmin.reduce(values, axis=0)).sum(axis=0) / (counts + 1)
    if (wrong := np.flatnonzero(dry > threshold)).size:
        raise ValueError(
            f"the threshold lies inside the dry days, or other ties at the least value, at "
            f"{records.titles.some(wrong)}: raise it above {dry.max():.3f}"
        )
    if counts.max() * (1 - threshold) < 5:
        raise ValueError(
            f"no site has five values above the threshold, among {counts.max():,} rows"
        )
    if options.method == "spectral":
        remarks.on_fit(
            "the spectral likelihood takes values below the threshold for extremes too, so its "
            "estimates are biased by more than their errors"
            + (", above all with dry days" if dry.max() > 0.1 else "")
        )


def _check_margins(gumbel: Floats, remarks: notes.Remarks) -> None:
    if sign := _misfit(gumbel):
        remarks.on_data(
            f"the data do not fit the margins given: on the Gumbel scale {sign}. "
            'For data on any scale use margins="ranks"'
        )
    if np.nanmin(gumbel, initial=0) < -30:
        raise ValueError("the data lie far below the margins given: check those")


def _misfit(gumbel: Floats) -> str | None:
    """Return a gross sign that these are not Gumbel values, however dependent they are."""
    present = ~np.isnan(gumbel)
    values = gumbel[present]
    if values.size and not -1.5 < (middle := np.median(values)) < 2.5:
        return f"their median is {middle:.3g}, not about 0.37"
    # A year has no value below 0 with a chance of at most 1 - 1 / e, and none above, of 1 / e.
    years = int(present.any(axis=1).sum())
    for side, all_there, chance in (("above", values > 0, 0.633), ("below", values < 0, 0.368)):
        if all_there.all() and chance**years < 1e-3:
            return f"they are all {side} 0, where 37% should be below"
    return None
