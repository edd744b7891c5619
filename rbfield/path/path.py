"""The path that users hold."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rbfield._base import checks
from rbfield._base.budget import Budget, capped_exp
from rbfield._base.checks import Floats
from rbfield._base.quadrature import integrate
from rbfield._base.version import FORMAT, check_format
from rbfield.bases.expansion import unit_points
from rbfield.bases.series import Record, Series
from rbfield.path.depth import checked_delta, rows_for
from rbfield.path.drift import Drift
from rbfield.path.lines import Descent
from rbfield.path.points import values_at

# Beyond this, neighbouring knots are the same double.
FINEST = 53
_GAUSS = (np.array([-1, 1]) / math.sqrt(3) + 1) / 2
_CELLS = 2**16  # evaluated at a time


class Path:
    """M_delta on [0, 1], or on the unit square, with a sure bound on its distance from M.

    ``sup |M - M_delta| <= error_bound <= delta``.
    It is the maximum of the terms that can matter, each summed over `levels` levels. Coefficients
    are computed when needed, so a point costs O(levels). A path never changes, and it pickles.

    Examples
    --------
    >>> path = rb.Composer(basis=rb.SchauderBasis()).tes(delta=0.1).sample(rng=1)
    >>> closer = path.refine(1e-6)
    >>> bool(abs(path(0.3) - closer(0.3)) <= path.error_bound + closer.error_bound)
    True
    """

    def __init__(self, series: Series, drift: Drift, delta: float, budget: Budget) -> None:
        self._series, self._drift, self.budget = series, drift, budget
        self.delta = checked_delta(delta, drift)
        size = float((np.abs(series.log_arrivals) + series.tails(0)).max())
        rows, self.error_bound = rows_for(delta, lambda row: series.tails(row).max(), drift, size)
        self.levels = rows - 1

    @property
    def dimension(self) -> int:
        """The coordinates of a point: 1, or 2 for the sheet."""
        return 1

    @property
    def terms(self) -> int:
        """How many terms were kept because they may reach the maximum."""
        return len(self._series.indices)

    @property
    def records(self) -> tuple[Record, ...]:
        """The coefficients, of any term, that are not held to the scheme's bounds."""
        return self._series.records

    def __call__(self, t: Any) -> Any:
        """M_delta at points of [0, 1], in an array of their shape.

        Parameters
        ----------
        t : array_like
            The points. For the sheet, an array of shape ``(..., 2)`` or a `Grid`.

        Returns
        -------
        float or ndarray
            One value a point.

        Examples
        --------
        >>> path = rb.Composer(field=rb.BrownianMotion()).tes(0.1).sample(rng=1)
        >>> path([0.1, 0.7]).shape
        (2,)
        """
        points = unit_points("t", t)
        return self._values(points.ravel(), self.levels).reshape(points.shape)[()]

    def refine(self, delta: float) -> "Path":
        """A new path, within `delta` of the same M, whose `error_bound` is no larger.

        Parameters
        ----------
        delta : float
            The new tolerance.

        Returns
        -------
        Path
            This one is unchanged.

        Examples
        --------
        >>> path = rb.Composer(field=rb.BrownianMotion()).tes(0.1).sample(rng=1)
        >>> path.refine(1e-6).error_bound <= 1e-6
        True
        """
        delta = min(checks.positive("delta", delta), self.delta)
        return type(self)(self._series, self._drift, delta, self.budget)

    def integral(self, a: float = 0.0, b: float = 1.0) -> float:
        """The integral of M_delta from a to b; within ``error_bound * |b - a|`` of that of M.

        With hats it is in closed form, crossings between terms included. A callable drift is
        integrated apart, by adaptive quadrature to about 1e-12. Another wavelet gets two Gauss
        points on each half of its finest supports. For fBm and the sheet it is a quadrature, whose
        error is inside the bound.

        Parameters
        ----------
        a, b : float
            The ends, by default 0 and 1. For the sheet, each may be a corner ``(x, y)``.

        Returns
        -------
        float
            The integral.

        Examples
        --------
        >>> path = rb.Composer(field=rb.BrownianMotion()).tes(0.1).sample(rng=1)
        >>> abs(path.integral(0, 0.3) + path.integral(0.3, 1) - path.integral()) < 1e-9
        True
        """
        a, b = unit_points("a and b", [checks.real("a", a), checks.real("b", b)]).tolist()
        if a >= b:
            return 0.0 if a == b else -self.integral(b, a)
        self._require("this integral", (b - a) * 2.0**self.levels, self.levels)
        if not self._series.expansion.hats:
            return math.fsum(
                float(np.diff(edges) @ self(edges[:-1] + place * np.diff(edges))) / 2
                for edges in self._edges(a, b)
                for place in _GAUSS
            )
        area = Descent(self._series, self._drift, self.levels).integral(a, b)
        if self._drift.function is None:
            return area + self._drift.constant * (b - a)
        edges = np.linspace(a, b, 257)
        return area + float(integrate(self._drift.outside, edges, "the drift", 1e-13).sum())

    def maximum(self) -> float:
        """The maximum of M_delta; within `error_bound` of that of M.

        With hats it is exact. With a callable drift it is the largest value at the
        ``2 ** levels + 1`` knots, which is exact if the drift is convex between them. With
        another wavelet it is the largest at those knots, too. For fBm and the sheet it is the
        largest at knots so fine that their error is inside the bound.

        Returns
        -------
        float
            The maximum.

        Examples
        --------
        >>> path = rb.Composer(field=rb.BrownianMotion()).tes(0.1).sample(rng=1)
        >>> path.maximum() > path.integral()
        True
        """
        expansion, cells = self._series.expansion, 2.0**self.levels
        descent = Descent(self._series, self._drift, self.levels)
        if expansion.hats and self._drift.function is None:
            # So many cells of each level come within the bound of the top.
            ratio = self.error_bound / expansion.weight(self.levels + 1)
            near = capped_exp(math.log(max(ratio, 1)) / expansion.basis.alpha)
            self._require("this maximum", min(cells, near * self.levels), self.levels)
            return descent.maximum() + self._drift.constant
        self._require("this maximum", cells, self.levels)
        if expansion.hats:
            return float(max((top + self._drift.outside(t)).max() for t, top in descent.knots()))
        return float(max(self(edges).max() for edges in self._edges(0, 1)))

    def exact(self, level: int) -> Floats:
        """M itself at ``t = k / 2 ** level``, for k from 0 to ``2 ** level``, whatever delta is.

        The wavelet must be zero at 0, so that finer levels add nothing there. Hats take O(d).
        The sheet gives a square of such knots, and fBm has none.

        Parameters
        ----------
        level : int
            Of the grid.

        Returns
        -------
        ndarray
            ``2 ** level + 1`` values.

        Examples
        --------
        >>> path = rb.Composer(field=rb.BrownianMotion()).tes(0.1).sample(rng=1)
        >>> path.exact(3).shape
        (9,)
        """
        expansion = self._series.expansion
        if expansion.basis._checked("wavelet", np.zeros(1))[0]:
            raise ValueError("exact values need a wavelet that is zero at 0")
        cells = 2.0 ** min(checks.integer("level", level), 999)
        self._require(f"a grid of level {level}", cells, level, 24 * cells)
        if not expansion.hats:
            return self._values(np.linspace(0, 1, 2**level + 1), level)
        knots = Descent(self._series, self._drift, level).knots()
        return np.concatenate([top + self._drift.outside(t) for t, top in knots])

    def _values(self, t: Floats, levels: int) -> Floats:
        return values_at(self._series, self._drift, levels + 1, t)

    def _edges(self, a: float, b: float) -> Iterator[Floats]:
        count = 2**self.levels
        first, last = math.floor(a * count), math.ceil(b * count)
        for start in range(first, last, _CELLS):
            yield np.clip(np.arange(start, min(start + _CELLS, last) + 1) / count, a, b)

    def _require(self, what: str, cells: float, levels: int, memory: float = 0.0) -> None:
        expansion = self._series.expansion
        each = 5e-8 if expansion.law is None else 1.5e-7
        each *= 1 if expansion.hats else 3 * (levels + self.terms)
        advice = "Use a larger delta, a shorter interval or a coarser grid"
        self.budget.require(f"{what} visits about {cells:.3g} cells", advice, each * cells, memory)
        if levels > FINEST:
            raise ValueError(
                f"{what} needs cells of level {levels}, and float64 tells them apart only to level "
                f"{FINEST}: use a larger delta"
            )

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state.pop("format"), "path")
        vars(self).update(state)

    def __repr__(self) -> str:
        return f"<Path within {self.error_bound:.3g}: {self.terms} terms, {self.levels} levels>"
