"""Where the classes that released pickles name have moved to."""

import importlib
import sys
from types import ModuleType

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
    ("fitting.maxima", "records.value"): ("Titles",),
    ("io.table", "tables.table"): ("Table",),
    ("sites.table", "tables.table"): ("Table",),
    ("schemes.rivals", "schemes.comparison_algorithms"): ("DiekerMikosch", "ExtremalFunctions"),
}


def install() -> None:
    """Make each old name importable. Unpickling imports rbfield, and so runs this, first."""
    for (old, new), names in MOVED.items():
        old, source = f"rbfield.{old}", importlib.import_module(f"rbfield.{new}")
        module = sys.modules.setdefault(old, ModuleType(old))
        for name in names:
            setattr(module, name, getattr(source, name))
