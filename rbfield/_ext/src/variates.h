/* Gamma, chi and Student variates, and the normal law's logarithm. */
#ifndef RBFIELD_VARIATES_H
#define RBFIELD_VARIATES_H

#include "random.h"

#define RB_LOG_ROOT_TWO_PI 0.91893853320467274178

/* log Phi(t), to rounding in both tails. */
static inline double rb_log_ndtr(double t) {
    if (t > 0) return log1p(-0.5 * erfc(t * M_SQRT1_2));
    if (t > -35) return log(0.5 * erfc(-t * M_SQRT1_2));
    double r = 1 / (t * t);
    double series = r * (-1 + r * (3 + r * (-15 + r * (105 + r * (-945 + r * 10395)))));
    return log1p(series) - t * t / 2 - log(-t) - RB_LOG_ROOT_TWO_PI;
}

/* The log of the chance that a standard normal lies between two levels. */
static inline double rb_log_normal_mass(double low, double high) {
    if (low + high > 0) return rb_log_normal_mass(-high, -low);
    if ((high - low) * (1 - low) < 1e-5) /* the midpoint rule, to 1e-11 */
        return log(fmax(high - low, 1e-300)) - (low + high) * (low + high) / 8 - RB_LOG_ROOT_TWO_PI;
    double nearest = high < 0 ? high : 0;
    int is_one_sided = low * low > nearest * nearest + 80;
    if (is_one_sided && high > 9) return 0;
    if (high > -35) {
        double below = is_one_sided ? 0 : erfc(-low * M_SQRT1_2);
        return log(0.5 * ((high > 9 ? 2 : erfc(-high * M_SQRT1_2)) - below));
    }
    double top = rb_log_ndtr(high);
    if (is_one_sided) return top;
    return top + log(-expm1(rb_log_ndtr(low) - top));
}

/* A standard normal given that it lies between two levels. */
static inline double rb_normal_between(rb_stream *stream, double low, double high) {
    if (low + high < 0) return -rb_normal_between(stream, -high, -low);
    double nearest = low > 0 ? low : 0, x;
    if ((high - nearest) * (high + nearest) > 3) {
        do x = rb_normal_above(stream, low);
        while (x > high);
    } else {
        do x = low + (high - low) * rb_uniform(stream);
        while (2 * rb_exponential(stream) < (x - nearest) * (x + nearest));
    }
    return x;
}

/* Marsaglia and Tsang (2000). */
static inline double rb_gamma(rb_stream *stream, double shape) {
    if (shape == 1) return rb_exponential(stream);
    if (!(shape > 0)) return 0;
    double boost = shape < 1 ? exp(-rb_exponential(stream) / shape) : 1;
    double centre = shape + (shape < 1) - 1.0 / 3, spread = 1 / sqrt(9 * centre);
    for (;;) {
        double x = rb_normal(stream), y = spread * x;
        if (y <= -1) continue;
        double cube = (1 + y) * (1 + y) * (1 + y), u = rb_uniform(stream);
        if (u < 1 - 0.0331 * x * x * x * x) return boost * centre * cube;
        /* At a huge shape the test cancels to rounding, and its series does not. */
        double chance = centre > 1e8 ? centre * y * y * y * y * (-0.75 + y * (0.6 - y / 2))
                                     : x * x / 2 + centre * (1 - cube + log(cube));
        if (log(u) < chance) return boost * centre * cube;
    }
}

/* The density r^power exp(-r^2 / 2 + tilt r) above `level`, under its tangent at `touch`. */
static inline double rb_chi_tangent(rb_stream *stream, double power, double tilt, double level,
                                    double touch) {
    double mean = tilt + power / touch, r, gap;
    do {
        r = mean + rb_normal_above(stream, level - mean);
        gap = r / touch - 1;
    } while (!(r > 0 && rb_exponential(stream) > power * (gap - log(r / touch))));
    return r;
}

/* A chi variable on power + 1 degrees of freedom, given that it exceeds `level`. */
static inline double rb_chi_above(rb_stream *stream, double power, double level) {
    return rb_chi_tangent(stream, power, 0, level, fmax(level, sqrt(power)));
}

/* The density r^(degrees - 1) exp(-r^2 / 2 + tilt r), for at least one degree. */
static inline double rb_chi_tilted(rb_stream *stream, double degrees, double tilt) {
    double root = sqrt(tilt * tilt + 4 * degrees), r;
    if (tilt >= 0) return rb_chi_tangent(stream, degrees - 1, tilt, 0, (root + tilt) / 2);
    double touch = 2 * degrees / (root - tilt);
    do {
        r = rb_gamma(stream, degrees) / (touch - tilt);
    } while (2 * rb_exponential(stream) < (r - touch) * (r - touch));
    return r;
}

/* Student's t, given that it exceeds `level`. In the tail, 1 / (1 + t^2 / degrees) is a beta
   variable, which is drawn under its power law. */
static inline double rb_student_above(rb_stream *stream, double degrees, double level) {
    double t, start = level * level / degrees, square;
    if (level < 0.75) {
        do {
            t = rb_normal(stream) * sqrt(degrees / (2 * rb_gamma(stream, degrees / 2)));
            t = level < 0 ? t : fabs(t);
        } while (t <= level);
        return t;
    }
    do {
        square = start + (1 + start) * expm1(2 * rb_exponential(stream) / degrees);
        t = rb_uniform(stream);
    } while (t * t * square * (1 + start) > start * (1 + square));
    return sqrt(square * degrees);
}

#endif
