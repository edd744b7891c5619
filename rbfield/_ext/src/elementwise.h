/* Passes over the sites, written for the compiler to vectorise. */

TARGET static void NAME(add_rows)(double *restrict out, ptrdiff_t size, const double *const *rows,
                                  const double *weights, int count) {
    int r = 0;
    for (; r + 4 <= count; r += 4) {
        const double *a = rows[r], *b = rows[r + 1], *c = rows[r + 2], *d = rows[r + 3];
        double p = weights[r], q = weights[r + 1], s = weights[r + 2], t = weights[r + 3];
        for (ptrdiff_t i = 0; i < size; i++) out[i] += p * a[i] + q * b[i] + s * c[i] + t * d[i];
    }
    for (; r < count; r++) {
        const double *a = rows[r], p = weights[r];
        for (ptrdiff_t i = 0; i < size; i++) out[i] += p * a[i];
    }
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
