/* A lower-trapezoidal factor times a batch of vectors.
 *
 * BLAS would repack the factor on every call, start threads beside ours, and round differently
 * for each batch size and thread count. Here the factor is packed once, and each sum runs over
 * its columns in order, so a vector does not depend on the batch that it is drawn in.
 *
 * The factor is stored in panels of RB_PANEL rows, column after column, up to the diagonal. The
 * first panel is the short one, padded with zero rows on top. */

#define GROUP (WIDTH == 8 ? 8 : 4)
#define COLUMNS 128

TARGET static inline __attribute__((always_inline)) void NAME(tile)(
    const double *panel, ptrdiff_t columns, const double *z, ptrdiff_t z_step,
    const ptrdiff_t k_step, double *out, ptrdiff_t out_step, int fresh, const double *ahead,
    const int group) {
    for (int row = 0; row < RB_PANEL; row += 3 * WIDTH) {
        reals sum[GROUP][3];
#pragma GCC unroll 8
        for (int v = 0; v < group; v++)
            for (int i = 0; i < 3; i++)
                sum[v][i] = fresh ? (reals){0} : ((reals *)(out + v * out_step + row))[i];
        for (ptrdiff_t k = 0; k < columns; k++) {
            const reals *entries = (const reals *)(panel + k * RB_PANEL + row);
            __builtin_prefetch(ahead + 8 * k, 0, 2);
#pragma GCC unroll 8
            for (int v = 0; v < group; v++)
                for (int i = 0; i < 3; i++) sum[v][i] += entries[i] * z[v * z_step + k * k_step];
        }
#pragma GCC unroll 8
        for (int v = 0; v < group; v++)
            for (int i = 0; i < 3; i++) ((reals *)(out + v * out_step + row))[i] = sum[v][i];
    }
}

/* The largest tile that the vectors from v up to `end` fill. */
#define TILES(...)                                                   \
    if (end - v >= GROUP) NAME(tile)(__VA_ARGS__, GROUP), v += GROUP; \
    else if (end - v >= 2) NAME(tile)(__VA_ARGS__, 2), v += 2;       \
    else NAME(tile)(__VA_ARGS__, 1), v += 1

/* `out` has `count` rows, each with the padding first and then the `size` results. */
TARGET static void NAME(multiply)(const double *packed, ptrdiff_t size, ptrdiff_t rank,
                                  const double *z, ptrdiff_t z_step, double *out,
                                  ptrdiff_t count) {
    ptrdiff_t padding = (RB_PANEL - size % RB_PANEL) % RB_PANEL, step = size + padding;
    for (ptrdiff_t first = 0; first < rank; first += COLUMNS) {
        const double *panel = packed;
        for (ptrdiff_t top = 0; top < step; top += RB_PANEL) {
            ptrdiff_t diagonal = top + RB_PANEL - padding;
            ptrdiff_t width = diagonal < rank ? diagonal : rank;
            ptrdiff_t columns = width - first < COLUMNS ? width - first : COLUMNS;
            const double *block = panel + first * RB_PANEL;
            panel += width * RB_PANEL;
            for (ptrdiff_t v = 0, end = count, turn = 0; columns > 0 && v < end; turn++) {
                /* The first three turns each prefetch a third of the next panel's block. */
                const double *ahead = top + RB_PANEL < step && turn < 3
                                          ? panel + first * RB_PANEL + turn * 8 * columns
                                          : block;
                TILES(block, columns, z + v * z_step + first, z_step, 1, out + v * step + top, step,
                      first == 0, ahead);
            }
        }
    }
}

/* out[v, :] = matrix @ z[v, :], or with `add` that is added, for any matrix. Each panel holds only
 * the columns from spans[2 p] up to spans[2 p + 1], and the last is the short one. */
TARGET static void NAME(multiply_spans)(const double *packed, const int *spans, ptrdiff_t size,
                                        const double *z, ptrdiff_t z_step, ptrdiff_t k_step,
                                        double *out, ptrdiff_t out_step, ptrdiff_t count, int add) {
    double last[8 * RB_PANEL] = {0};
    for (ptrdiff_t start = 0; start < count; start += 8) {
        ptrdiff_t end = count - start < 8 ? count : start + 8;
        const double *panel = packed;
        for (ptrdiff_t top = 0, p = 0; top < size; top += RB_PANEL, p += 2) {
            int whole = top + RB_PANEL <= size;
            double *to = whole ? out + start * out_step + top : last;
            ptrdiff_t step = whole ? out_step : RB_PANEL, first = spans[p];
            do {
                ptrdiff_t columns = spans[p + 1] - first < COLUMNS ? spans[p + 1] - first : COLUMNS;
                for (ptrdiff_t v = start; v < end;)
                    TILES(panel, columns, z + v * z_step + first * k_step, z_step, k_step,
                          to + (v - start) * step, step, first == spans[p] && !(add && whole),
                          panel + columns * RB_PANEL + (v - start) * 4 * columns);
                panel += columns * RB_PANEL, first += columns;
            } while (first < spans[p + 1]);
            for (ptrdiff_t v = start; v < end && !whole; v++)
                for (ptrdiff_t i = top; i < size; i++)
                    out[v * out_step + i] =
                        last[(v - start) * RB_PANEL + i - top] + (add ? out[v * out_step + i] : 0);
        }
    }
}

#undef TILES
#undef GROUP
#undef COLUMNS
