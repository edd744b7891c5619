# Random primitives, and the vector kernels of the instruction set in use.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy


cdef extern from "random.h" nogil:
    ctypedef struct rb_stream:
        uint64_t lanes[4][8]
        uint64_t scalar[4]
        int left
        void (*normals)(rb_stream*, double*, ptrdiff_t) noexcept nogil

    uint64_t rb_word(uint64_t* state)
    double rb_unit(uint64_t word)
    double rb_uniform(rb_stream* stream)
    double rb_normal(rb_stream* stream)
    double rb_exponential(rb_stream* stream)
    double rb_normal_above(rb_stream* stream, double level)
    void rb_philox(const uint64_t* key, uint64_t* block)


cdef extern from "dispatch.h" nogil:
    enum: RB_PANEL, RB_LINES, RB_ROW_STEP

    ctypedef struct rb_table:
        const double* pieces
        int64_t first, last

    ctypedef struct rb_kernels:
        void (*normals)(rb_stream*, double* out, ptrdiff_t count) noexcept nogil
        # Rows of `out` = packed factor times rows of `z`; triangular.h gives the layout.
        void (*multiply)(
            const double* packed, ptrdiff_t size, ptrdiff_t rank,
            const double* z, ptrdiff_t z_step, double* out, ptrdiff_t count) noexcept nogil
        # Rows of `out` = or += any packed matrix times rows of `z`.
        void (*multiply_spans)(
            const double* packed, const int* spans, ptrdiff_t size, const double* z,
            ptrdiff_t z_step, ptrdiff_t k_step, double* out, ptrdiff_t out_step, ptrdiff_t count,
            int add) noexcept nogil
        # out += sum over r of weights[r] * rows[r]
        void (*add_rows)(
            double* out, ptrdiff_t size, const double** rows, const double* weights, int count
        ) noexcept nogil
        # top = max(top, values - minus + shift); `minus` may be NULL.
        void (*raise_to)(
            double* top, const double* values, const double* minus, double shift, ptrdiff_t size
        ) noexcept nogil
        # labels = label, wherever that would raise `top`.
        void (*label_above)(
            int* labels, int label, const double* top, const double* values, const double* minus,
            double shift, ptrdiff_t size
        ) noexcept nogil
        # How often values + shift > levels.
        ptrdiff_t (*count_above)(
            const double* values, const double* levels, double shift, ptrdiff_t size
        ) noexcept nogil
        # Whether values + shift > levels anywhere that rank < position.
        int (*above_earlier)(
            const double* values, const double* levels, double shift,
            const int* rank, int position, ptrdiff_t size) noexcept nogil
        # A tabulated function of x, and of squared distances in the plane: see profile.h.
        void (*profile)(const rb_table*, const double* x, double* out, ptrdiff_t n) noexcept nogil
        void (*add_profiles)(
            const rb_table*, const double* x, const double* y, ptrdiff_t size, const int* sites,
            const double* weights, int count, double* out) noexcept nogil
        void (*hadamard)(double* rows, ptrdiff_t size, ptrdiff_t count) noexcept nogil
        # Transforms of RB_LINES lines at once, and the moves between axes: see fourier.h.
        void (*fourier)(
            double* points, const double* weights, ptrdiff_t size,
            const int* radices, const double* roots, ptrdiff_t length) noexcept nogil
        void (*turn_points)(
            const double* points, double* out, ptrdiff_t step, ptrdiff_t count) noexcept nogil
        void (*add_lines)(
            const double* points, ptrdiff_t lines, ptrdiff_t size, double* out) noexcept nogil
        # The rest take a size that is a multiple of RB_ROW_STEP.
        double (*dot)(const double* a, const double* b, ptrdiff_t size) noexcept nogil
        # a, b = cosine * a - sine * b, sine * a + cosine * b
        void (*rotate)(
            double* a, double* b, double cosine, double sine, ptrdiff_t size) noexcept nogil
        # The largest of along / (limits - values), and of its negative; neither is below zero.
        void (*steepest)(
            const double* along, const double* values, const double* limits, ptrdiff_t size,
            double* up, double* down) noexcept nogil


cdef const rb_kernels* simd

cdef bint normal_at_once(uint64_t word, double* out) noexcept nogil
cdef double normal_from(uint64_t word, uint64_t* state) noexcept nogil

# A staircase over the normal tail, for thinning without special functions: with s = tail_slot(z),
# TAIL_LEVEL[s] <= z and TAIL[s] is exactly the probability above TAIL_LEVEL[s].
cdef double TAIL[256]
cdef double TAIL_LEVEL[256]


cdef inline int tail_slot(double z) noexcept nogil:
    # NaN goes to slot 0, which has no level at all.
    cdef double slot = 16 * z + 16
    slot = slot if slot > 0 else 0
    return <int>(slot if slot < 255 else 255)


cdef inline double exp_above(double x) noexcept nogil:
    # At most 7% above exp(x): the chord between powers of two, written into a float's bits.
    cdef double power = x * 1.4426950408889634 + 1023.000001
    power = power if power > 1 else 1
    cdef int64_t bits = <int64_t>((power if power < 2040 else 2040) * 4503599627370496.0)
    memcpy(&x, &bits, 8)
    return x
