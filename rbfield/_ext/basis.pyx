"""The abstract series basis."""

import numpy as np

from rbfield._base import checks
from rbfield._base.distributions import as_frozen
from rbfield._base.overrides import overridden


cdef class SeriesBasis(Part):
    """A field on [0, 1] as a series with independent, identically distributed coefficients.

    ``X(t) = scale * (Z_0 trend(t) + sum_j 2 ** (-alpha j) / 2 * sum_k Z_jk wavelet(2 ** j t - k))``

    A subclass defines `wavelet`. `coefficients` is a frozen SciPy distribution, or any object
    with `cdf`, `sf`, `ppf`, `isf` and `var`; None means standard normal. It may set
    `lipschitz`, a bound on the slope of the wavelet and of any trend of its own, which makes
    paths far cheaper to read.

    Parameters
    ----------
    alpha : float, default 0.5
        How fast the levels fall, in (0, 1).
    scale : float, default 1
        What multiplies X.
    coefficients : SciPy distribution, optional
        The law of the Z; by default standard normal.

    Examples
    --------
    >>> class Arch(rb.SeriesBasis):
    ...     def wavelet(self, u):
    ...         return np.sin(np.pi * u)
    >>> rb.Composer(basis=Arch(scale=0.5)).tes(0.1).sample(rng=1).error_bound <= 0.1
    True
    """

    _parameters = ("alpha", "scale", "coefficients")
    lipschitz = None

    def __cinit__(self):
        self.alpha, self.scale = 0.5, 1

    def __init__(self, alpha=0.5, scale=1, coefficients=None):
        self.alpha = checks.up_to("alpha", alpha, 1)
        self.scale = checks.positive("scale", scale)
        if coefficients is not None:
            methods = ("cdf", "sf", "ppf", "isf", "var")
            checks.distribution("coefficients", as_frozen(coefficients), methods)
        # A subclass may have given its law as a class attribute or a property.
        if coefficients is not None or not overridden(self, "coefficients", SeriesBasis):
            self.coefficients = coefficients

    def wavelet(self, u):
        """The mother wavelet at an array of points of [0, 1), at most 1 in size."""
        points = np.array(u, dtype=float, order="C")
        cdef double[::1] flat = points.reshape(-1)
        if flat.shape[0]:
            self.fill(&flat[0], &flat[0], flat.shape[0])
        return points

    def trend(self, t):
        """The paper's Lambda_0 at an array of points of [0, 1], at most 1 in size: t itself."""
        return np.asarray(t, dtype=float)

    def _is_hats(self):
        """Whether partial sums are linear between dyadic knots."""
        return False

    def _checked(self, method, points):
        values = checks.returned(self, method, getattr(self, method)(points.copy()), points.shape)
        if values.size and np.abs(values).max() > 1:
            raise ValueError(f"{type(self).__name__}.{method} must stay within [-1, 1]")
        return values

    cdef int fill(self, const double* u, double* out, Py_ssize_t count) except -1 nogil:
        with gil:
            raise self._missing("wavelet(self, u)")
