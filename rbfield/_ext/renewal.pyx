"""The abstract renewal process, and SciPy distributions as renewal processes."""

import math

import numpy as np

from libc.math cimport INFINITY

from rbfield._base import checks, laws
from rbfield._base.distributions import as_frozen
from rbfield._base.overrides import overridden, still_holds

from rbfield._ext.kernels cimport rb_exponential

from rbfield._ext.stream import draw_key


cdef class RenewalProcess(Part):
    """The arrivals ``A_n = tau_1 + ... + tau_n`` of independent positive steps.

    A subclass defines `sample` and `cdf`. The rest is derived from `cdf` by quadrature, and may
    be overridden with closed forms. The mean may be infinite.

    Examples
    --------
    >>> class Uniform(rb.RenewalProcess):
    ...     def sample(self, size, rng):
    ...         return rng.uniform(0.0, 2.0, size)
    ...     def cdf(self, x):
    ...         return np.clip(np.asarray(x) / 2.0, 0.0, 1.0)
    >>> round(Uniform().mean(), 9)
    1.0
    """

    def __cinit__(self):
        self.python_sample = overridden(self, "sample", RenewalProcess)
        self.python_sum = overridden(self, "sample_sum", RenewalProcess)

    @staticmethod
    def from_scipy(frozen):
        """Steps from a frozen SciPy distribution, continuous or discrete, on (0, inf).

        Parameters
        ----------
        frozen : SciPy distribution
            With its parameters given.

        Returns
        -------
        RenewalProcess
            Its steps.

        Examples
        --------
        >>> from scipy import stats
        >>> rb.RenewalProcess.from_scipy(stats.gamma(2)).mean()
        2.0
        """
        return ScipyRenewal(frozen)

    def sample(self, size, rng=None):
        """Return `size` steps. An override is given a NumPy Generator, and must use no other.

        Parameters
        ----------
        size : int
            The number of steps.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.

        Returns
        -------
        ndarray
            Of shape ``(size,)``.

        Examples
        --------
        >>> rb.DeterministicRenewal(2).sample(2).tolist()
        [2.0, 2.0]
        """
        steps = np.empty(checks.integer("size", size))
        cdef double[::1] out = steps
        cdef Stream stream = Stream(draw_key(rng))
        if out.shape[0]:
            self.fill(stream, &out[0], out.shape[0])
        return steps

    def sample_sum(self, count, rng=None):
        """Return the sum of `count` steps, drawn at once. A subclass need not define this.

        One that does lets the walk jump, so that a large variance costs little. It is given a
        NumPy Generator.

        Parameters
        ----------
        count : float
            A whole number, up to 1e300.
        rng : seed or numpy.random.Generator, optional
            Whatever `numpy.random.default_rng` takes.

        Returns
        -------
        float
            The sum.

        Examples
        --------
        >>> rb.DeterministicRenewal(2).sample_sum(1e30)
        2e+30
        """
        if not (self._trusts("_sums") and self._sums()):
            raise self._missing("sample_sum(self, count, rng)")
        return self.total(Stream(draw_key(rng)), checks.positive("count", count))

    def _jumps(self):
        """Whether sums can be drawn at once."""
        if self.python_sum:
            return self._trusts("sample_sum")
        return self._trusts("_sums") and self._sums()

    def cdf(self, x):
        """``P(tau <= x)`` for an array `x`."""
        raise self._missing("cdf(self, x)")

    def mean(self):
        """``E tau``, which may be inf."""
        if self._trusts("_mean"):
            return self._mean()
        return laws.mean(self._checked_cdf)

    def log_laplace(self, theta):
        """``log E exp(-theta tau)`` for ``theta >= 0``."""
        if checks.positive("theta", theta, zero=True) == 0:
            return 0.0
        if self._trusts("_log_laplace"):
            return self._log_laplace(theta)
        return laws.log_laplace(self._checked_cdf, theta)

    def cramer_root(self, gamma):
        """The ``theta > 0`` with ``E exp(theta (gamma - tau)) = 1``, for gamma below the mean.

        It is inf where no step is shorter than `gamma`: then ``A_n >= gamma n`` always.
        """
        from scipy.optimize import brentq

        gamma = checks.up_to("gamma", gamma, self.mean())
        if self._checked_cdf(np.array([np.nextafter(gamma, 0)]))[0] == 0:
            return math.inf

        def growth(theta):
            return gamma + self.log_laplace(theta) / theta

        low = high = 1 / gamma
        while (excess := growth(high)) < 0:
            if excess == -math.inf:
                raise ValueError(f"Cramer's root for gamma={gamma} is too large to compute")
            low, high = high, 2 * high
        while growth(low) >= 0:
            if low * gamma < 1e-12:
                raise ValueError(f"gamma={gamma} is too close to the mean step")
            low, high = low / 2, low
        return brentq(growth, low, high, xtol=1e-300, rtol=1e-14)

    def poisson_rate(self):
        """The rate if the arrivals are known to be a Poisson process, else None."""
        return self._poisson_rate() if self._trusts("_poisson_rate") else None

    def tilted(self, theta):
        """The law tilted by ``exp(-theta tau)`` if it has a closed form, else None."""
        return self._tilted(theta) if self._trusts("_tilted") else None

    def _trusts(self, shortcut):
        return still_holds(self, shortcut, "sample", "cdf")

    def _checked_cdf(self, x):
        values = checks.returned(self, "cdf", self.cdf(x), x.shape)
        if values.size and not -1e-12 <= values.min() <= values.max() <= 1 + 1e-12:
            raise ValueError(f"{type(self).__name__}.cdf returned values outside [0, 1]")
        return values

    def _checked_sample(self, size, rng):
        steps = np.empty(size)
        cdef double[::1] out = steps
        self.draw(Stream(draw_key(rng)), &out[0], size)
        return steps

    cdef int fill(self, Stream stream, double* out, Py_ssize_t count) except -1 nogil:
        with gil:
            raise self._missing("sample(self, size, rng)")

    cdef int draw(self, Stream stream, double* out, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        if self.python_sample:
            with gil:
                copy_steps(self, self.sample(count, stream.generator), out, count)
        else:
            self.fill(stream, out, count)
        for i in range(count):
            if not 0 < out[i] < INFINITY:
                with gil:
                    raise ValueError(
                        f"{type(self).__name__}.sample gave the step {out[i]}; "
                        "steps must be positive and finite"
                    )
        return stream.tick((100.0 if self.python_sample else 20.0) * count)

    cdef double total(self, Stream stream, double count) except -1 nogil:
        with gil:
            raise self._missing("sample_sum(self, count, rng)")

    cdef double draw_sum(self, Stream stream, double count) except -1 nogil:
        if not self.python_sum:
            return self.total(stream, count)
        with gil:
            name = f"the result of {type(self).__name__}.sample_sum"
            return checks.positive(name, self.sample_sum(count, stream.generator))


cdef int copy_steps(owner, steps, double* out, Py_ssize_t count) except -1:
    np.asarray(<double[:count]>out)[:] = checks.returned(owner, "sample", steps, (count,))
    return 0


cdef Py_ssize_t draw_tilted(
    RenewalProcess base, double theta, double cap, Stream stream, double* out, Py_ssize_t most
) except -1 nogil:
    cdef double[256] tried
    cdef Py_ssize_t kept = 0, i, batch = min(4 * most, 256)
    while kept == 0:
        base.draw(stream, tried, batch)
        for i in range(batch):
            if kept < most and rb_exponential(&stream.state) > theta * min(tried[i], cap):
                out[kept] = tried[i]
                kept += 1
    return kept


cdef class ScipyRenewal(RenewalProcess):
    """What `RenewalProcess.from_scipy` returns."""

    cdef public object frozen
    _parameters = ("frozen",)

    def __init__(self, frozen):
        checks.distribution("frozen", as_frozen(frozen), ("rvs", "cdf", "mean"))
        if frozen.cdf(0.0) > 0:
            raise ValueError(
                f"steps must be positive, but this law has P(step <= 0) = {frozen.cdf(0.0):.3g}"
            )
        self.frozen = frozen

    def cdf(self, x):
        with np.errstate(all="ignore"):
            return self.frozen.cdf(x)

    def _mean(self):
        mean = float(self.frozen.mean())
        return mean if mean > 0 else math.inf

    cdef int fill(self, Stream stream, double* out, Py_ssize_t count) except -1 nogil:
        with gil:
            steps = as_frozen(self.frozen).rvs(size=count, random_state=stream.generator)
            return copy_steps(self, steps, out, count)
