"""Fitted margins as plain names and numbers, and back."""

from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.checks import Floats
from rbfield.fitting import GEVFit
from rbfield.fitting.covariates import INTERCEPT, PARAMETERS, Trend
from rbfield.fitting.kriging import Field, Kriged
from rbfield.fitting.yearly import Yearly, relabelled
from rbfield.sites import Sites
from rbfield.sites.system import System
from rbfield.tables import headings


def system_from(content: Any) -> System | None:
    if content is None:
        return None
    unit, mapping, anchors = (content[key] for key in ("unit", "mapping", "anchors"))
    anchors = anchors and checks.points("anchors", anchors).reshape(-1, 4)
    return System(bool(content["lonlat"]), unit and str(unit), mapping and dict(mapping), anchors)


def as_plain(margins: GEVFit, sites: Sites) -> dict[str, Any]:
    """With values at the `sites`, in their order."""
    own: dict[str, Any] = dict(zip(PARAMETERS, margins.gev.at(sites, gaps=True), strict=True))
    kriged = margins._trend if isinstance(margins._trend, Kriged) else None
    trend, local = kriged.trend if kriged else margins._trend, margins._at(None)
    own["trend"] = trend and trend.coefficients
    if trend:
        own |= {
            "system": trend.system and vars(trend.system),
            "ranges": trend.ranges,
            "slopes": trend.slopes,
        }
    if kriged:
        own["kriged"] = {name: getattr(kriged, name) for name in ("points", "fields", "weights")}
    if margins._yearly.terms:
        at_sites = [
            sites.per_site("margins", relabelled(local.template, v), True) for v in local.values
        ]
        own["yearly"] = vars(margins._yearly) | {"coefficients": at_sites}
    return own


def _table(name: str, content: Any, *shape: int) -> Floats:
    if (values := np.array(content, float)).shape != shape:
        raise ValueError(f"the margins' {name} must have the shape {shape}")
    return values


def from_plain(
    own: dict[str, Any], points: Floats, system: System | None
) -> tuple[Floats, Yearly, Any]:
    """The stations' local coefficients, the yearly covariates, and any Trend or Kriged."""
    local, yearly = _table("values", [own[name] for name in PARAMETERS], 3, len(points)), Yearly()
    if (local[1] <= 0).any():
        raise ValueError("GEV scale must be positive")
    local[1] = np.log(local[1])
    if content := own.get("yearly"):
        terms = tuple((range(3).index(kind), str(name)) for kind, name in content["terms"])
        values = {name: checks.floats(name, content["values"][name]) for _, name in terms}
        years, centre = content["years"], content["centre"]
        years = years and _table("years", years, len(values[terms[0][1]])).astype(int)
        yearly = Yearly(terms, values, years, centre and _table("centre", centre, len(terms)))
        local = _table("coefficients", content["coefficients"], 3 + len(terms), len(points))
    if (content := own["trend"]) is None:
        return local, yearly, None
    named = {
        p: {n: checks.real(n, content[p][n]) for n in (INTERCEPT, *content[p])} for p in PARAMETERS
    }
    ranges = {
        name: tuple(_table("ranges", ends, 2)) for name, ends in (own.get("ranges") or {}).items()
    }
    for name in Trend(named).names:
        # Format 1 has no ranges, but its stations say how longitudes were counted.
        if headings.role(name) == "lon" and system and system.lonlat:
            ranges.setdefault(name, (points[:, 0].min(), points[:, 0].max()))
    slopes = tuple(_table("slopes", own.get("slopes", []), len(yearly.terms)))
    trend = Trend(named, system_from(own.get("system")) or system, ranges, slopes)
    if (content := own.get("kriged")) is None:
        return local, yearly, trend
    stations = checks.points("points", content["points"]).reshape(-1, 2)
    fields = [Field(*row) for row in _table("fields", content["fields"], len(local), 3)]
    return (
        local,
        yearly,
        Kriged(
            trend,
            stations,
            fields,
            _table("weights", content["weights"], len(local), len(stations)),
        ),
    )
