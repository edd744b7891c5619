from rbfield._base.budget import Budget
from rbfield._base.checks import Floats, Ints
from rbfield._ext.part import Part
from rbfield._ext.renewal import RenewalProcess
from rbfield._ext.terms import Terms
from rbfield._ext.vectors import GaussianVectors
from rbfield.schemes.plan import Plan

class RecordScheme(Part):
    max_stable: bool
    def sample(self, terms: Terms) -> Floats: ...
    def check(self, renewal: RenewalProcess) -> None: ...
    def plan(
        self, vectors: GaussianVectors, renewal: RenewalProcess, budget: Budget
    ) -> Plan | None: ...

def run_block(
    scheme: RecordScheme,
    terms: Terms,
    index: Ints,
    shift: Floats,
    top: Floats,
    out: Floats,
    counts: Floats,
    hits: Ints | None = None,
) -> None: ...
