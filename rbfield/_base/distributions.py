"""SciPy's two kinds of distribution, as one."""

from typing import Any

import numpy as np

from rbfield._base.checks import Floats


class _AsFrozen:
    """One of SciPy's newer objects, such as ``stats.Normal()``, with the older methods."""

    def __init__(self, law: Any) -> None:
        self.law = law
        self.name = "norm" if type(law).__name__ in ("Normal", "StandardNormal") else ""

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


def as_frozen(law: Any) -> Any:
    """Anything else is returned as it is."""
    newer = hasattr(law, "iccdf") and not isinstance(law, type)
    return _AsFrozen(law) if newer else law
