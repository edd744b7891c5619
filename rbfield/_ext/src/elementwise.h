/* Passes over the sites, written for the compiler to vectorise. */

TARGET static inline __attribute__((always_inline)) void NAME(add_stretch)(
    double *out, ptrdiff_t at, const double *const *rows, const double *weights, int count,
    const int length) {
    reals sum[8];
#pragma GCC unroll 8
    for (int k = 0; k < length; k++) sum[k] = ((reals *)(out + at))[k];
    for (int r = 0; r < count; r++)
#pragma GCC unroll 8
        for (int k = 0; k < length; k++) sum[k] += weights[r] * ((const reals *)(rows[r] + at))[k];
#pragma GCC unroll 8
    for (int k = 0; k < length; k++) ((reals *)(out + at))[k] = sum[k];
}

TARGET static void NAME(add_rows)(double *restrict out, ptrdiff_t size, const double *const *rows,
                                  const double *weights, int count) {
    /* A stretch of `out` stays in registers while all the rows pass. */
    ptrdiff_t i = 0;
    for (; i + 8 * WIDTH <= size; i += 8 * WIDTH) NAME(add_stretch)(out, i, rows, weights, count, 8);
    for (; i + 2 * WIDTH <= size; i += 2 * WIDTH) NAME(add_stretch)(out, i, rows, weights, count, 2);
    for (int r = 0; r < count; r++)
        for (ptrdiff_t j = i; j < size; j++) out[j] += weights[r] * rows[r][j];
}

/* Add a row that is given by the first halves of its even and odd parts. */
TARGET static void NAME(add_mirrored)(const double *even, const double *odd, double *restrict out,
                                      ptrdiff_t size) {
    for (ptrdiff_t i = 0; i < (size + 1) / 2; i++) out[i] += even[i] + odd[i];
    for (ptrdiff_t i = 0; i < size / 2; i++) out[size - 1 - i] += even[i] - odd[i];
}

TARGET static void NAME(raise_to)(double *restrict top, const double *values, const double *minus,
                                  double shift, ptrdiff_t size) {
    for (ptrdiff_t i = 0; i < size; i++) {
        double value = (minus ? values[i] - minus[i] : values[i]) + shift;
        top[i] = value > top[i] ? value : top[i];
    }
}

TARGET static ptrdiff_t NAME(count_above)(const double *values, const double *levels, double shift,
                                          ptrdiff_t size) {
    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < size; i++) count += values[i] + shift > levels[i];
    return count;
}

TARGET static int NAME(above_earlier)(const double *values, const double *levels, double shift,
                                      const int *rank, int position, ptrdiff_t size) {
    int found = 0;
    for (ptrdiff_t i = 0; i < size; i++)
        found |= (values[i] + shift > levels[i]) & (rank[i] < position);
    return found;
}
