from rbfield._ext.vectors cimport GaussianVectors


cdef struct Row:
    # A variable of the screen, and its row of the Cholesky factor but for the entries before the
    # diagonal.
    double spread   # the diagonal entry; zero for a neighbour that the others determine
    double inverse  # one over it, or zero
    double gamma    # the semivariogram to the candidate's site
    double margin   # how far a determined neighbour must exceed for that to be sure


cdef struct Factor:
    # Variable 0 is the centred field G at the site near[0], and variable r > 0 is
    # G[near[r]] - G[near[0]]. The factor grows a row at a time, as far as candidates get.
    int ready       # rows built
    int known       # entries of `near`
    int asked       # entries asked for: if more than are known, there are no others
    int room        # rows that the arrays hold
    int* near
    double* rows    # each a Row and then its r entries


cdef inline Py_ssize_t doubles_before(Py_ssize_t r) noexcept nogil:
    return r * (r - 1) // 2 + r * <Py_ssize_t>(sizeof(Row) // sizeof(double))


cdef inline Row* row_of(const Factor* factor, int r) noexcept nogil:
    return <Row*>(factor.rows + doubles_before(r))


cdef inline double* entries(const Row* row) noexcept nogil:
    return <double*>(row + 1)


cdef class FactorAlgebra:
    # The arithmetic of a Factor. It keeps nothing between calls.
    cdef GaussianVectors vectors
    cdef const double[::1] half_variance  # of G
    cdef const double* to_centre          # gamma to a centre that is variable 1, or NULL
    cdef int lead                         # variables before the neighbours: 1, or 2 with a centre
    cdef double noise                     # the rounding of a covariance, apart from its own size
    cdef double widest                    # the largest half variance

    cdef int begin(self, Factor* factor, int site) except -1 nogil
    cdef int add_row(self, Factor* factor) except -1 nogil
    cdef double uncertainty(self, const Factor* factor, int r) noexcept nogil
    cdef int krige(self, const Factor* factor, int count, double* normals, const double* leading,
                   double pull, double* vector) except -1 nogil
