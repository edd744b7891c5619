"""The passes before and after an FFT that gives two Gaussian vectors at once."""

from rbfield._ext.stream cimport Stream


def complex_noise(Stream stream not None, const double[::1] weights, double[:, ::1] out):
    """Fill each row with complex normals, as (real, imaginary) pairs, times `weights`."""
    cdef Py_ssize_t row, start, count, i
    cdef double* at
    with nogil:
        for row in range(out.shape[0]):
            for start in range(0, weights.shape[0], 512):
                count, at = min(weights.shape[0] - start, 512), &out[row, 2 * start]
                stream.fill(at, 2 * count)
                for i in range(count):
                    at[2 * i] *= weights[start + i]
                    at[2 * i + 1] *= weights[start + i]


def add_partial_sums(const double[:, ::1] pairs, double[:, ::1] out):
    """Add the partial sums of the real and imaginary parts of each row to two rows of `out`."""
    cdef Py_ssize_t row, i
    cdef double real, imaginary
    with nogil:
        for row in range(pairs.shape[0]):
            real = imaginary = 0
            for i in range(1, out.shape[1]):
                real += pairs[row, 2 * i - 2]
                imaginary += pairs[row, 2 * i - 1]
                out[2 * row, i] += real
                out[2 * row + 1, i] += imaginary
