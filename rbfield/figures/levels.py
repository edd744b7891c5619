"""Return levels against their periods."""

from typing import Any, NamedTuple

from rbfield._base.checks import Floats
from rbfield.figures.canvas import axes_for


class LevelCurve(NamedTuple):
    """The fitted levels with their interval, and the values that were seen with their periods."""

    periods: Floats
    levels: Floats
    low: Floats
    high: Floats
    seen_periods: Floats
    seen: Floats


def return_levels(curve: LevelCurve, title: str, units: str | None, ax: Any) -> Any:
    """Draw one site's curve."""
    ax, shown = axes_for(ax), curve.seen_periods > 1.04
    ax.fill_between(curve.periods, curve.low, curve.high, color="0.88", label="95% interval")
    ax.plot(curve.periods, curve.levels, label="fit")
    ax.plot(curve.seen_periods[shown], curve.seen[shown], "k.", label="data")
    ax.set(xscale="log", xlabel="return period (years)")
    ax.set_ylabel(f"return level ({units})" if units else "return level", parse_math=False)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_title(title, parse_math=False)
    ax.legend()
    return ax
