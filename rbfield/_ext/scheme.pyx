"""The abstract record scheme, and the loop over a block of samples."""

import numpy as np

from libc.math cimport INFINITY, NAN
from libc.string cimport memset

from rbfield._base import checks


cdef class RecordScheme(Part):
    """A rule for finding the finitely many terms that reach the maximum.

    A subclass defines `sample`, which is given `Terms` and returns
    ``sup_n (X_n - log A_n)`` at its sites. One that sets ``max_stable = True`` accepts Poisson
    arrivals only, may rely on the increments of X alone, and returns the field with standard
    Gumbel margins.

    Examples
    --------
    >>> class Counted(rb.RunningMaxBoundary):
    ...     calls = 0
    ...     def sample(self, terms):
    ...         self.calls += 1
    ...         return super().sample(terms)
    >>> scheme = Counted()
    >>> _ = rb.Composer(field=rb.BrownianMotion(), scheme=scheme).algorithm_m([1.0]).sample(3)
    >>> scheme.calls
    3
    """

    max_stable = False

    def sample(self, Terms terms not None):
        """Return one sample, of shape ``(terms.size,)``."""
        if terms.loop is None:
            raise self._missing("sample(self, terms)")
        cdef RecordScheme loop = terms.loop
        top = np.full(terms.size, -np.inf)
        cdef double[::1] out = top
        if terms.walk is not None and terms.walk.first > 0:
            raise ValueError("these terms have already given their sample")
        with nogil:
            loop.run(terms, &out[0])
        return top

    def check(self, renewal):
        """Raise ValueError, with the reason, if the scheme is not exact for these arrivals."""
        if self.max_stable and renewal.poisson_rate() is None:
            raise ValueError(
                f"{type(self).__name__} is exact for Poisson arrivals only, and {renewal!r} is "
                "not known to be Poisson; use RunningMaxBoundary(), the default for it"
            )

    def plan(self, vectors, renewal, budget):
        """The set-up of a built-in scheme. None means that the scheme's own `sample` runs."""
        return None

    cdef int run(self, Terms terms, double* top) except -1 nogil:
        with gil:
            if terms.loop is self:
                raise self._missing("sample(self, terms)")
            values = checks.returned(self, "sample", self.sample(terms), (terms.size,))
            np.asarray(<double[:terms.size]>top)[:] = values
            terms.stream.poll()
        return 0


def run_block(
    RecordScheme scheme not None,
    Terms terms not None,
    const Py_ssize_t[::1] index,
    const double[::1] shift,
    double[::1] top,
    double[:, ::1] out,
    double[:, ::1] counts,
    int[:, ::1] hits=None,
):
    """Fill `out` with samples: column j is ``top[index[j]] + shift[j]``, or NaN at index -1.

    A row of `counts` gets the vectors used, then the scheme's notes. A row of any `hits` numbers
    the terms that give the sample's values, in the order of the columns, with -1 where none does.
    """
    cdef Py_ssize_t count = out.shape[0], row, j
    cdef double used = 0
    # Where a further batch costs a pass over a large factor, a few spare vectors are cheaper.
    cdef double margin = 1.15 if terms.vectors.granule > 2 else 0.9
    cdef int[::1] labels = None if hits is None else np.empty(terms.size, np.intc)
    cdef int[::1] numbers = np.empty(0, np.intc)
    terms.hits = NULL if hits is None else &labels[0]
    with nogil:
        for row in range(count):
            terms.expected = (count - row - 1) * (margin * used / row if row else 1)
            terms.used = 0
            for j in range(8):
                terms.notes[j] = 0
            for j in range(terms.size):
                top[j] = -INFINITY
            if terms.walk is not None:
                terms.walk.begin()
            if terms.hits:
                terms.raised = 0
                memset(terms.hits, -1, terms.size * sizeof(int))
            scheme.run(terms, &top[0])
            if terms.hits:
                if terms.raised >= numbers.shape[0]:
                    with gil:
                        numbers = np.empty(2 * terms.raised + 64, np.intc)
                renumber(terms, index, &numbers[0], &hits[row, 0])
            for j in range(index.shape[0]):
                out[row, j] = top[index[j]] + shift[j] if index[j] >= 0 else NAN
            used += terms.used
            counts[row, 0] = terms.used
            for j in range(1, counts.shape[1]):
                counts[row, j] = terms.notes[j - 1]
            terms.stream.tick(50 + 2 * index.shape[0])


cdef void renumber(Terms terms, const Py_ssize_t[::1] index, int* numbers, int* out) noexcept nogil:
    # Number the terms from 0, as they first appear among the user's sites.
    cdef int count = 0, label
    cdef Py_ssize_t j
    memset(numbers, -1, terms.raised * sizeof(int))
    for j in range(index.shape[0]):
        label = terms.hits[index[j]] if index[j] >= 0 else -1
        if label >= 0 and numbers[label] < 0:
            numbers[label], count = count, count + 1
        out[j] = numbers[label] if label >= 0 else -1
