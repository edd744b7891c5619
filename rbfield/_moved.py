"""Where the classes that released pickles name have moved to."""

import sys
from types import ModuleType
from typing import Any

from rbfield._base import on_demand
from rbfield._base.plain import Stored


class Relic:
    """An object of a class that is gone."""


class TupleRelic(tuple[Any, ...]):
    """A named tuple of a class that is gone."""

    def __new__(cls, *items: Any) -> "TupleRelic":
        return super().__new__(cls, items)


# (the module in a pickle, today's module): the names that moved. All are within rbfield.
MOVED = {
    ("_ext.basis", "_ext.bases.schauder"): ("SchauderBasis",),
    ("_ext.dense", "_ext.fields.dense_vectors"): ("DenseVectors", "MatrixVectors"),
    ("_ext.steps", "_ext.renewals.step_laws"): (
        "DeterministicRenewal",
        "ExponentialRenewal",
        "GammaRenewal",
        "TiltedRenewal",
        "TruncatedRenewal",
    ),
    ("_ext.structured", "_ext.fields.brownian_vectors"): ("BrownianVectors",),
    ("fitting.bootstrap", "fitting.dependence.bootstrap"): ("Bootstrap",),
    ("fitting.covariates", "fitting.margins.covariates"): ("Trend",),
    ("fitting.gev", "fitting.margins.gev_fit"): ("GEVFit",),
    ("fitting.gev_fit", "fitting.margins.gev_fit"): ("GEVFit",),
    ("fitting.gev_likelihood", "fitting.margins.gev_likelihood"): ("Sample",),
    ("fitting.model_fit", "fitting.dependence.model_fit"): ("ModelFit",),
    ("fitting.yearly", "fitting.margins.yearly"): ("Yearly",),
    ("models.catalogue", "catalogues.catalogue"): ("Catalogue", "Events"),
    ("models.processes", "models.brown_resnick"): ("BrownResnick",),
    ("models.processes", "models.extremal_t"): ("ExtremalT", "Schlather"),
    ("fitting.maxima", "records.value"): ("Titles",),
    ("io.table", "tables.table"): ("Table",),
    ("sites.table", "tables.table"): ("Table",),
    ("schemes.rivals", "schemes.comparison_algorithms"): ("DiekerMikosch", "ExtremalFunctions"),
}
# The module in a pickle: the classes that are gone, and what now holds their attributes.
GONE: dict[str, dict[str, type]] = {
    "fitting.kriging": {"Kriged": Relic, "Field": TupleRelic, "Errors": TupleRelic},
    "fitting.margin_fits": {"Recipe": Relic},
    "fitting.pairs": {"Pairs": Relic},
    "fitting.parameters": {"Parameters": Relic, "_Coordinate": Relic},
    "fitting.study": {"Study": Relic},
}


def _migrated(result: str, attributes: dict[str, Any]) -> dict[str, Any]:
    from rbfield.io.old_pickles import STATE_OF  # slow to import

    return STATE_OF[result](attributes)


def install() -> None:
    """Make each old name importable. Unpickling imports rbfield, and so runs this, first."""
    homes: dict[str, dict[str, str]] = {}
    for (old, new), names in MOVED.items():
        homes.setdefault(f"rbfield.{old}", {}).update(dict.fromkeys(names, f"rbfield.{new}"))
    for old, own in homes.items():
        sys.modules.setdefault(old, ModuleType(old))
        on_demand.provide(old, own)
    for old, classes in GONE.items():
        vars(sys.modules.setdefault(f"rbfield.{old}", ModuleType(old))).update(classes)
    Stored._migrated = _migrated
