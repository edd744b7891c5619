"""The Schauder basis."""

from libc.math cimport NAN

from rbfield._base.overrides import overridden

from rbfield._ext.basis cimport SeriesBasis


cdef class SchauderBasis(SeriesBasis):
    """The series of hats, ``wavelet(u) = 2 min(u, 1 - u)``.

    The defaults give standard Brownian motion on [0, 1]. Another `alpha` gives paths of Hoelder
    order alpha, but not fractional Brownian motion.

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
    >>> rb.SchauderBasis().wavelet([0.25, 0.5]).tolist()
    [0.5, 1.0]
    """

    def _is_hats(self):
        return not any(overridden(self, name, SeriesBasis) for name in ("wavelet", "trend"))

    cdef int fill(self, const double* u, double* out, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(count):
            out[i] = max(2 * min(u[i], 1 - u[i]), 0.0) if u[i] == u[i] else NAN
        return 0
