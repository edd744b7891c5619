# Further scalar variates; src/variates.h describes each.

from rbfield._ext.kernels cimport rb_stream


cdef extern from "variates.h" nogil:
    const double RB_LOG_ROOT_TWO_PI
    double rb_log_ndtr(double t)
    double rb_log_normal_mass(double low, double high)
    double rb_normal_between(rb_stream* stream, double low, double high)
    double rb_gamma(rb_stream* stream, double shape)
    double rb_chi_above(rb_stream* stream, double power, double level)
    double rb_student_above(rb_stream* stream, double degrees, double level)
    double rb_chi_tilted(rb_stream* stream, double degrees, double tilt)
