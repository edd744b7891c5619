"""Where two sets of sites meet, they are brought into one system or refused."""

from rbfield._base import notes
from rbfield.sites.checked import Sites
from rbfield.sites.system import System
from rbfield.tables.units import metres_in


def for_distances(sites: Sites, system: System | None) -> Sites:
    """The sites, such that their distances and directions are those of a model's `system`."""
    own = sites.system
    if own is None or system is None or (own.lonlat and system.lonlat):
        return sites
    if system.lonlat and not (own.unit or own.mapping):
        return sites  # the user says that x and y are degrees
    if own.lonlat and not system.on_earth and metres_in(system.unit or "km") == 1e3:
        return sites  # great circles are in km too
    return sites.into(system, "the sites", "the model's distances")


def in_one_system(targets: Sites, stations: Sites, system: System | None) -> tuple[Sites, Sites]:
    """Both in the targets' system, with a model's distances. Bare numbers are in the others'."""
    if targets.points.shape[1] != stations.points.shape[1]:
        raise ValueError(
            f"the sites have {targets.points.shape[1]} coordinates, and the observed sites "
            f"{stations.points.shape[1]}"
        )
    if targets.system is None and stations.system is not None:
        targets = targets.taken_as(stations.system)
    elif stations.system is None and targets.system is not None:
        if targets.system.rotated:
            notes.warn(
                "the observed sites are bare numbers, and are taken in the grid's rotated degrees. "
                "If they are true ones, give them as a table of lon and lat"
            )
        stations = stations.taken_as(targets.system)
    targets, stations = for_distances(targets, system), for_distances(stations, system)
    sizes = {metres_in(each.unit) or each.unit for each in (targets, stations) if each.unit}
    if len(sizes) > 1 and not (targets.mapping and stations.mapping):
        raise ValueError(
            f"the sites are in {targets.unit}, and the observed sites in {stations.unit}, so the "
            "unit of the model's range is in doubt: convert one of them"
        )
    return targets, stations.into(targets.system, "the observed sites", "the sites")
