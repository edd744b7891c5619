"""Where the classes that released pickles name have moved to."""

import importlib
import sys
from types import ModuleType

from rbfield.io.old_pickles import Relic, TupleRelic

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


def install() -> None:
    """Make each old name importable. Unpickling imports rbfield, and so runs this, first."""
    for (old, new), names in MOVED.items():
        old, source = f"rbfield.{old}", importlib.import_module(f"rbfield.{new}")
        module = sys.modules.setdefault(old, ModuleType(old))
        for name in names:
            setattr(module, name, getattr(source, name))
    for old, classes in GONE.items():
        vars(sys.modules.setdefault(f"rbfield.{old}", ModuleType(old))).update(classes)
