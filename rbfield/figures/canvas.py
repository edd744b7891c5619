"""What every picture starts from."""

from typing import Any

from rbfield._base import checks
from rbfield._base.budget import Budget
from rbfield.sites import Sites, as_sites


def axes_for(ax: Any) -> Any:
    return ax or checks.optional("matplotlib.pyplot", "plot").subplots(layout="compressed")[1]


def sites_with(sites: Any, coordinates: int, what: str) -> Sites:
    checked = as_sites(sites, Budget()).shown
    if checked.points.shape[1] != coordinates:
        raise ValueError(f"{what} needs sites with {coordinates} coordinate(s): {checked.names}")
    return checked
