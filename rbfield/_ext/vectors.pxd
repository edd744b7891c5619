from rbfield._ext.stream cimport Stream


cdef class GaussianVectors:
    # A Gaussian field set up at d distinct sites: all that a scheme sees of it. It is read-only
    # once built, and threads share it. The covariance is given by the semivariogram and the
    # variances, C_ij = (v_i + v_j) / 2 - gamma_ij, which keeps close sites precise.
    cdef readonly Py_ssize_t size      # d
    cdef public Py_ssize_t padding     # unused doubles before each vector that `draw` writes
    cdef public Py_ssize_t scratch     # doubles of workspace that `draw` needs for each vector
    cdef public Py_ssize_t batch       # the most vectors that are worth drawing at a time
    cdef public Py_ssize_t granule     # counts are multiples of this
    cdef public double cost            # predicted nanoseconds a vector
    cdef public double resolution      # a bound on the rounding error of gamma
    cdef public object method          # how vectors are drawn, in words
    cdef public object index           # for each of the user's sites, its place in a vector
    cdef public object variance        # v, or None if only the increments have the right law
    cdef public object lattice         # the sites' Lattice or Cloud; None if gamma is a matrix
    cdef public object source          # what `fill` is left to, if anything
    cdef tuple arguments

    # Write `count` independent vectors, each `padding + size` doubles long.
    # By default this calls `self.fill(out, stream, scratch)` with arrays.
    cdef int draw(self, Stream stream, double* out, Py_ssize_t count, double* scratch) \
        except -1 nogil
    # out[r] = gamma(site, others[r]).
    # By default this and the next call `self.semivariogram(rows, columns)` with arrays.
    cdef int gather(self, int site, const int* others, int count, double* out) except -1 nogil
    # out += sum over r of weights[r] * gamma(:, sites[r]), for at most MOST_COLUMNS sites.
    cdef int add_columns(self, const int* sites, const double* weights, int count, double* out) \
        except -1 nogil


cdef enum:
    MOST_COLUMNS = 256
