"""SciPy's two kinds of distribution, as one."""

import functools
from typing import Any

import numpy as np

from rbfield._base.checks import Floats


class _AsFrozen:
    """One of SciPy's newer objects, such as ``stats.Normal()``, with the older methods."""

    def __init__(self, law: Any) -> None:
        self.law = mended(law)
        self.name = "norm" if type(law).__name__ in ("Normal", "StandardNormal") else ""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, law=mended(state["law"]))

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        return np.asarray(self.law.sample(size, rng=random_state))

    def cdf(self, x: Any) -> Any:
        return self.law.cdf(x)

    def sf(self, x: Any) -> Any:
        return self.law.ccdf(x)

    def ppf(self, p: Any) -> Any:
        return self.law.icdf(p)

    def isf(self, p: Any) -> Any:
        return self.law.iccdf(p)

    def mean(self) -> Any:
        return self.law.mean()

    def var(self) -> Any:
        return self.law.variance()


def mended(law: Any) -> Any:
    """Undo what SciPy 1.17's pickles do, also to the laws that this one is built on.

    A Normal comes back as the standard one, and an unset tolerance as a set one.
    """
    if not hasattr(law, "iccdf"):
        return law
    from scipy import stats

    own = getattr(law, "__dict__", {})
    if type(law).__name__ == "StandardNormal" and own.get("_original_parameters"):
        law.__class__ = stats.Normal
        own["_method_cache"] = {}
    if type(own.get("_tol")) is object:
        own["_tol"] = _unset_tolerance()
    for inner in (own.get("_dist"), *own.get("_components", ())):
        mended(inner)
    return law


@functools.cache
def _unset_tolerance() -> Any:
    from scipy import stats

    return vars(stats.Normal()).get("_tol")


def as_frozen(law: Any) -> Any:
    """Anything else is returned as it is."""
    newer = hasattr(law, "iccdf") and not isinstance(law, type)
    return _AsFrozen(law) if newer else law
