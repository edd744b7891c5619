/* A tabulated function of x >= 0. Each octave has 16 pieces, numbered by the leading 16 bits of x
 * less `first`. A piece is a polynomial of degree 7 in the remaining bits, taken to run from -1/2
 * to 1/2. The first piece serves all that lies below, and the `last` all above. */

TARGET static inline __attribute__((always_inline)) reals NAME(look_up)(const rb_table *table,
                                                                        reals x) {
    const double *piece[WIDTH];
    for (int lane = 0; lane < WIDTH; lane++) {
        int64_t at = (int64_t)(((words)x)[lane] >> 48) - table->first;
        piece[lane] = table->pieces + 8 * (at < 0 ? 0 : at > table->last ? table->last : at);
    }
    reals t = (reals)((words)x << 16 >> 12 | ONE_BITS) - 1.5, sum = {0};
#pragma GCC unroll 8
    for (int power = 7; power >= 0; power--) {
        reals coefficient = {0};
        for (int lane = 0; lane < WIDTH; lane++) coefficient[lane] = piece[lane][power];
        sum = sum * t + coefficient;
    }
    return sum;
}

TARGET static void NAME(profile)(const rb_table *table, const double *x, double *out,
                                 ptrdiff_t size) {
    ptrdiff_t i = 0;
    for (; i + WIDTH <= size; i += WIDTH)
        *(reals *)(out + i) = NAME(look_up)(table, *(const reals *)(x + i));
    for (; i < size; i++) out[i] = NAME(look_up)(table, x[i] + (reals){0})[0];
}

/* out[i] += sum over r of weights[r] * f(the squared distance from site i to sites[r]). The
 * coordinates can be read for a register's width past `size`. */
TARGET static void NAME(add_profiles)(const rb_table *table, const double *x, const double *y,
                                      ptrdiff_t size, const int *sites, const double *weights,
                                      int count, double *out) {
    const rb_table own = *table;
    for (ptrdiff_t i = 0; i < size; i += WIDTH) {
        reals sum = {0};
        for (int r = 0; r < count; r++) {
            reals dx = *(const reals *)(x + i) - x[sites[r]];
            reals dy = *(const reals *)(y + i) - y[sites[r]];
            sum += weights[r] * NAME(look_up)(&own, dx * dx + dy * dy);
        }
        for (int lane = 0; lane < WIDTH && i + lane < size; lane++) out[i + lane] += sum[lane];
    }
}
