"""The built-in laws of steps."""

import math

import numpy as np
from scipy.special import gammainc

from libc.math cimport INFINITY

from rbfield._base import checks, laws

from rbfield._ext.renewal cimport RenewalProcess, draw_tilted
from rbfield._ext.stream cimport Stream
from rbfield._ext.variates cimport rb_gamma


cdef class GammaRenewal(RenewalProcess):
    """Steps with density proportional to ``x ** (shape - 1) * exp(-rate * x)``.

    `shape` is at least 0.05: below that, float64 rounds a noticeable share of steps to zero.

    Parameters
    ----------
    shape : float
        At least 0.05.
    rate : float
        Positive.

    Examples
    --------
    >>> rb.GammaRenewal(2, 4).mean()
    0.5
    """

    cdef public double shape, rate
    _parameters = ("shape", "rate")

    def __init__(self, shape, rate):
        self.shape = checks.positive("shape", shape)
        self.rate = checks.positive("rate", rate)
        if self.shape < 0.05:
            raise ValueError(f"shape must be at least 0.05, or steps underflow; got {shape}")

    def cdf(self, x):
        return gammainc(self.shape, self.rate * np.maximum(x, 0.0))

    def _mean(self):
        return self.shape / self.rate

    def _log_laplace(self, theta):
        return -self.shape * math.log1p(theta / self.rate)

    def _poisson_rate(self):
        return self.rate if self.shape == 1 else None

    def _tilted(self, theta):
        if theta <= -self.rate:
            raise ValueError(f"theta must be above minus the rate, {-self.rate}; got {theta}")
        return GammaRenewal(self.shape, self.rate + theta)

    cdef int fill(self, Stream stream, double* out, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = rb_gamma(&stream.state, self.shape) / self.rate
        return 0

    def _sums(self):
        return True

    cdef double total(self, Stream stream, double count) except -1 nogil:
        return rb_gamma(&stream.state, count * self.shape) / self.rate


cdef class ExponentialRenewal(GammaRenewal):
    """Poisson arrivals: steps with ``P(tau > x) = exp(-rate * x)``. They make M max-stable.

    Parameters
    ----------
    rate : float, default 1
        Arrivals in a unit of time.

    Examples
    --------
    >>> rb.ExponentialRenewal(2).poisson_rate()
    2.0
    """

    _parameters = ("rate",)

    def __cinit__(self):
        self.shape = 1

    def __init__(self, rate=1):
        self.rate = checks.positive("rate", rate)


cdef class DeterministicRenewal(RenewalProcess):
    """The arrivals ``A_n = step * n``.

    Parameters
    ----------
    step : float
        Positive.

    Examples
    --------
    >>> rb.DeterministicRenewal(0.5).sample(2).tolist()
    [0.5, 0.5]
    """

    cdef public double step
    _parameters = ("step",)

    def __init__(self, step):
        self.step = checks.positive("step", step)

    def cdf(self, x):
        return np.greater_equal(x, self.step).astype(float)

    def _mean(self):
        return self.step

    def _log_laplace(self, theta):
        return -theta * self.step

    def _tilted(self, theta):
        return self

    cdef int fill(self, Stream stream, double* out, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = self.step
        return 0

    def _sums(self):
        return True

    cdef double total(self, Stream stream, double count) except -1 nogil:
        return count * self.step


cdef class DerivedRenewal(RenewalProcess):
    """A law made from another, its `base`."""

    cdef public RenewalProcess base

    def __cinit__(self):
        # Loops call the base without the GIL, even if a subclass forgot to set one.
        self.base = RenewalProcess()


cdef class TruncatedRenewal(DerivedRenewal):
    """The steps ``min(tau, cap)``, with tau from `base`.

    Parameters
    ----------
    base : RenewalProcess
        The law of tau.
    cap : float
        The longest step.

    Examples
    --------
    >>> round(rb.TruncatedRenewal(rb.ExponentialRenewal(), cap=1).mean(), 6)  # 1 - 1 / e
    0.632121
    """

    cdef public double cap
    _parameters = ("base", "cap")

    def __init__(self, base, cap):
        checks.instance("base", base, RenewalProcess)
        self.base, self.cap = base, checks.positive("cap", cap)

    def cdf(self, x):
        x = np.asarray(x, dtype=float)
        below = self.base._checked_cdf(np.minimum(x, self.cap).ravel()).reshape(x.shape)
        return np.where(x >= self.cap, 1.0, below)

    def _mean(self):
        return laws.capped_mean(self.base._checked_cdf, self.cap)

    cdef int fill(self, Stream stream, double* out, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        self.base.draw(stream, out, count)
        for i in range(count):
            out[i] = min(out[i], self.cap)
        return 0


cdef class TiltedRenewal(DerivedRenewal):
    """Steps with density proportional to ``exp(-theta * tau)`` times that of `base`.

    Gamma, exponential and deterministic steps are tilted in closed form, also by a negative
    theta. Other laws need ``theta >= 0``, and keep a step with probability ``exp(-theta * tau)``.

    Parameters
    ----------
    base : RenewalProcess
        The law of tau.
    theta : float
        The tilt.

    Examples
    --------
    >>> rb.TiltedRenewal(rb.GammaRenewal(2, 1), theta=3).mean()
    0.5
    """

    cdef public double theta
    cdef RenewalProcess closed
    _parameters = ("base", "theta")

    def __init__(self, base, theta):
        checks.instance("base", base, RenewalProcess)
        self.base, self.theta = base, checks.real("theta", theta)
        self._find_closed_form()
        if self.closed is None and self.theta < 0:
            raise ValueError(f"theta must not be negative for {base!r}, got {theta}")
        if self.closed is None and base.log_laplace(theta) < math.log(1e-7):
            raise ValueError(
                f"theta={theta} would keep fewer than one step in 1e7; lower it, or give the "
                "base a `tilted` method"
            )

    def __setstate__(self, state):
        super().__setstate__(state)
        self._find_closed_form()

    def _find_closed_form(self):
        self.closed = self.base.tilted(self.theta) if self.theta else self.base

    def cdf(self, x):
        if self.closed is not None:
            return self.closed.cdf(x)
        x = np.asarray(x, dtype=float)
        return laws.tilted_cdf(self.base._checked_cdf, self.theta, x.ravel()).reshape(x.shape)

    def _mean(self):
        return laws.mean(self.cdf) if self.closed is None else self.closed.mean()

    def _log_laplace(self, theta):
        if self.closed is not None:
            return self.closed.log_laplace(theta)
        return self.base.log_laplace(self.theta + theta) - self.base.log_laplace(self.theta)

    def _poisson_rate(self):
        return None if self.closed is None else self.closed.poisson_rate()

    def _tilted(self, theta):
        return None if self.closed is None else self.closed.tilted(theta)

    cdef int fill(self, Stream stream, double* out, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t done = 0
        if self.closed is not None:
            return self.closed.draw(stream, out, count)
        while done < count:
            done += draw_tilted(self.base, self.theta, INFINITY, stream, out + done, count - done)
        return 0

    def _sums(self):
        return self.closed is not None and self.closed._jumps()

    cdef double total(self, Stream stream, double count) except -1 nogil:
        return self.closed.draw_sum(stream, count)
