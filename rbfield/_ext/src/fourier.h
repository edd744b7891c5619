/* RB_LINES Fourier transforms side by side, in place, for lengths made of 2, 3 and 5.
 *
 * A library's FFT gathers each line, reorders it and scatters it again, which takes longer than the
 * arithmetic. Noise has no order to keep: its weights are stored with their digits reversed, and
 * decimation in time then leaves the field in order. A point holds the real parts of all lines,
 * and then their imaginary parts. */

#define POINT (2 * RB_LINES)
#define CACHED 192 /* points that stay in the first-level cache */

TARGET static inline __attribute__((always_inline)) void NAME(butterfly)(reals *re, reals *im,
                                                                         const int radix) {
    /* Outputs j and k are a - i b and a + i b. */
#define PAIR(j, k, a_re, a_im, b_re, b_im) \
    re[j] = a_re + b_im, im[j] = a_im - b_re, re[k] = a_re - b_im, im[k] = a_im + b_re
    if (radix == 2) {
        reals x = re[0] - re[1], y = im[0] - im[1];
        re[0] += re[1], im[0] += im[1], re[1] = x, im[1] = y;
    } else if (radix == 3) {
        const double sine = 0.86602540378443864676;
        reals sum_re = re[1] + re[2], sum_im = im[1] + im[2];
        reals a_re = re[0] - 0.5 * sum_re, a_im = im[0] - 0.5 * sum_im;
        reals b_re = sine * (re[1] - re[2]), b_im = sine * (im[1] - im[2]);
        re[0] += sum_re, im[0] += sum_im;
        PAIR(1, 2, a_re, a_im, b_re, b_im);
    } else if (radix == 4) {
        reals even_re = re[0] + re[2], even_im = im[0] + im[2];
        reals odd_re = re[1] + re[3], odd_im = im[1] + im[3];
        reals a_re = re[0] - re[2], a_im = im[0] - im[2];
        reals b_re = re[1] - re[3], b_im = im[1] - im[3];
        re[0] = even_re + odd_re, im[0] = even_im + odd_im;
        re[2] = even_re - odd_re, im[2] = even_im - odd_im;
        PAIR(1, 3, a_re, a_im, b_re, b_im);
    } else {
        /* Of a fifth of a turn, and of two fifths. */
        const double cos1 = 0.30901699437494742410, cos2 = -0.80901699437494742410;
        const double sin1 = 0.95105651629515357212, sin2 = 0.58778525229247312917;
        reals p_re = re[1] + re[4], p_im = im[1] + im[4], q_re = re[2] + re[3], q_im = im[2] + im[3];
        reals u_re = re[1] - re[4], u_im = im[1] - im[4], v_re = re[2] - re[3], v_im = im[2] - im[3];
        reals a_re = re[0] + cos1 * p_re + cos2 * q_re, a_im = im[0] + cos1 * p_im + cos2 * q_im;
        reals b_re = sin1 * u_re + sin2 * v_re, b_im = sin1 * u_im + sin2 * v_im;
        PAIR(1, 4, a_re, a_im, b_re, b_im);
        a_re = re[0] + cos2 * p_re + cos1 * q_re, a_im = im[0] + cos2 * p_im + cos1 * q_im;
        b_re = sin2 * u_re - sin1 * v_re, b_im = sin2 * u_im - sin1 * v_im;
        PAIR(2, 3, a_re, a_im, b_re, b_im);
        re[0] += p_re + q_re, im[0] += p_im + q_im;
    }
#undef PAIR
}

/* Join each `radix` transforms of length `part` into one. The first pass, whose parts are single
 * points, applies any `weights`; the others turn each point by a root of unity. */
TARGET static inline __attribute__((always_inline)) void NAME(join_by)(
    double *x, const double *weights, ptrdiff_t size, ptrdiff_t part, const double *roots,
    ptrdiff_t root_step, const int radix, const int first) {
    for (ptrdiff_t block = 0; block < size; block += radix * part)
        for (ptrdiff_t k = 0; k < (first ? 1 : part); k++)
            for (int lane = 0; lane < RB_LINES; lane += WIDTH) {
                double *at = x + (block + k) * POINT + lane;
                reals re[5], im[5];
#pragma GCC unroll 5
                for (int j = 0; j < radix; j++) {
                    reals a = *(reals *)(at + j * part * POINT);
                    reals b = *(reals *)(at + j * part * POINT + RB_LINES);
                    re[j] = a, im[j] = b;
                    if (first && weights) {
                        reals weight = *(const reals *)(weights + (block + j) * RB_LINES + lane);
                        re[j] *= weight, im[j] *= weight;
                    } else if (!first && j) {
                        const double *root = roots + 2 * j * k * root_step;
                        re[j] = a * root[0] - b * root[1], im[j] = a * root[1] + b * root[0];
                    }
                }
                NAME(butterfly)(re, im, radix);
#pragma GCC unroll 5
                for (int j = 0; j < radix; j++) {
                    *(reals *)(at + j * part * POINT) = re[j];
                    *(reals *)(at + j * part * POINT + RB_LINES) = im[j];
                }
            }
}

TARGET static void NAME(join)(double *x, const double *weights, ptrdiff_t size, ptrdiff_t part,
                              const double *roots, ptrdiff_t length, int radix) {
#define BY(r)                                                                          \
    if (radix == r && part == 1) NAME(join_by)(x, weights, size, 1, NULL, 0, r, 1); \
    else if (radix == r) NAME(join_by)(x, NULL, size, part, roots, length / (r * part), r, 0)
    BY(2);
    BY(3);
    BY(4);
    BY(5);
#undef BY
}

/* `size` points of a transform of `length`, whose roots of unity are `roots`. The `radices` begin
 * with that of the last pass, and end with a zero. `weights` may be NULL. */
TARGET static void NAME(fourier)(double *x, const double *weights, ptrdiff_t size,
                                 const int *radices, const double *roots, ptrdiff_t length) {
    if (size > CACHED) {
        ptrdiff_t part = size / *radices;
        for (ptrdiff_t at = 0; at < size; at += part)
            NAME(fourier)(x + at * POINT, weights ? weights + at * RB_LINES : NULL, part,
                          radices + 1, roots, length);
        NAME(join)(x, NULL, size, part, roots, length, *radices);
        return;
    }
    int pass = 0;
    while (radices[pass]) pass++;
    for (ptrdiff_t part = 1; pass--; part *= radices[pass])
        NAME(join)(x, weights, size, part, roots, length, radices[pass]);
}

/* Four rows of `from`, four wide, become columns of `to`, or are added to them. */
TARGET static inline __attribute__((always_inline)) void NAME(turn_four)(
    const double *from, ptrdiff_t from_step, double *to, ptrdiff_t to_step, const int add) {
#if WIDTH == 2
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++)
            to[i * to_step + j] = from[j * from_step + i] + (add ? to[i * to_step + j] : 0);
#else
#define HALVES(row, column)                                                                     \
    _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(from + row * from_step + column)), \
                         _mm_loadu_pd(from + (row + 2) * from_step + column), 1)
    for (int i = 0; i < 4; i += 2) {
        __m256d even = HALVES(0, i), odd = HALVES(1, i);
        __m256d upper = _mm256_unpacklo_pd(even, odd), lower = _mm256_unpackhi_pd(even, odd);
        double *row = to + i * to_step;
        if (add) upper += _mm256_loadu_pd(row), lower += _mm256_loadu_pd(row + to_step);
        _mm256_storeu_pd(row, upper);
        _mm256_storeu_pd(row + to_step, lower);
    }
#undef HALVES
#endif
}

/* Each RB_LINES points of `from` become as many points, `step` doubles after the last such in
 * `to`, in which the lines and the points have changed places. */
TARGET static void NAME(turn_points)(const double *from, double *to, ptrdiff_t step,
                                     ptrdiff_t count) {
    for (; count--; from += RB_LINES * POINT, to += step)
        for (int half = 0; half < POINT; half += RB_LINES)
            for (int i = 0; i < RB_LINES; i += 4)
                for (int j = 0; j < RB_LINES; j += 4)
                    NAME(turn_four)(from + half + j * POINT + i, POINT, to + half + i * POINT + j,
                                    POINT, 0);
}

/* Add the first `lines` of `size` points, the real or imaginary parts, to the rows of `out`. */
TARGET static void NAME(add_lines)(const double *from, ptrdiff_t lines, ptrdiff_t size,
                                   double *out) {
    ptrdiff_t whole = size - size % 4;
    for (ptrdiff_t i = 0; i + 4 <= lines; i += 4)
        for (ptrdiff_t j = 0; j < whole; j += 4)
            NAME(turn_four)(from + j * POINT + i, POINT, out + i * size + j, size, 1);
    for (ptrdiff_t i = 0; i < lines; i++)
        for (ptrdiff_t j = i < lines - lines % 4 ? whole : 0; j < size; j++)
            out[i * size + j] += from[j * POINT + i];
}

#undef POINT
#undef CACHED
