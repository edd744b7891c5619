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
    /* The whole registers that are left go together, since each sum waits for its last term. */
#define LEFT(length) case length: NAME(add_stretch)(out, i, rows, weights, count, length); break
    switch ((size - i) / WIDTH) { LEFT(1); LEFT(2); LEFT(3); LEFT(4); LEFT(5); LEFT(6); LEFT(7); }
#undef LEFT
    for (int r = 0; r < count; r++)
        for (ptrdiff_t j = size - size % WIDTH; j < size; j++) out[j] += weights[r] * rows[r][j];
}

/* Sums and differences of `count` rows, a power of two: the Walsh-Hadamard transform. */
TARGET static void NAME(hadamard)(double *rows, ptrdiff_t size, ptrdiff_t count) {
    for (ptrdiff_t half = size; half < count * size; half *= 2)
        for (double *low = rows; low < rows + count * size; low += 2 * half)
            for (ptrdiff_t i = 0; i < half; i++) {
                double a = low[i], b = low[half + i];
                low[i] = a + b, low[half + i] = a - b;
            }
}

TARGET static void NAME(raise_to)(double *restrict top, const double *values, const double *minus,
                                  double shift, ptrdiff_t size) {
    for (ptrdiff_t i = 0; i < size; i++) {
        double value = (minus ? values[i] - minus[i] : values[i]) + shift;
        top[i] = value > top[i] ? value : top[i];
    }
}

TARGET static void NAME(label_above)(int *restrict labels, int label, const double *top,
                                     const double *values, const double *minus, double shift,
                                     ptrdiff_t size) {
    for (ptrdiff_t i = 0; i < size; i++) {
        double value = (minus ? values[i] - minus[i] : values[i]) + shift;
        labels[i] = value > top[i] ? label : labels[i];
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
