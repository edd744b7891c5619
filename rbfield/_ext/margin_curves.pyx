"""From the Gumbel scale to real units, for margins that know the days below their threshold."""
from libc.math cimport expm1


def to_values(double[:, ::1] values, const double[:, ::1] sites, const float[:, ::1] curves):
    """Change rows of values in place.

    A row of `sites` has loc, scale / shape, shape, the Gumbel value at which the tail ends, the
    knots to a unit below that, the least value, and the rise from there to the tail. One of
    `curves` has the share of that rise at each knot.
    """
    cdef Py_ssize_t row, site, knot, last = curves.shape[1] - 1
    cdef const double* own
    cdef double value, place
    with nogil:
        for row in range(values.shape[0]):
            for site in range(values.shape[1]):
                own, value = &sites[site, 0], values[row, site]
                place = (own[3] - value) * own[4]
                if place >= last:
                    value = own[5]
                elif place > 0:
                    knot = <Py_ssize_t>place
                    place -= knot
                    value = own[5] + own[6] * (
                        curves[site, knot] + place * (curves[site, knot + 1] - curves[site, knot])
                    )
                else:  # NaN comes here too
                    value = own[0] + own[1] * expm1(own[2] * value)
                    value = own[5] if value < own[5] else value
                values[row, site] = value
