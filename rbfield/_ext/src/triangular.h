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
    const double *panel, ptrdiff_t columns, const double *z, ptrdiff_t z_step, double *out,
    ptrdiff_t out_step, int fresh, const double *ahead, const int group) {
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
                for (int i = 0; i < 3; i++) sum[v][i] += entries[i] * z[v * z_step + k];
        }
#pragma GCC unroll 8
        for (int v = 0; v < group; v++)
            for (int i = 0; i < 3; i++) ((reals *)(out + v * out_step + row))[i] = sum[v][i];
    }
}

/* `out` has `count` rows, each with the padding first and then the `size` results. */
TARGET static inline __attribute__((always_inline)) void NAME(panels)(
    const double *packed, ptrdiff_t size, ptrdiff_t rank, const double *z, ptrdiff_t z_step,
    double *out, ptrdiff_t count, const int full) {
    ptrdiff_t padding = (RB_PANEL - size % RB_PANEL) % RB_PANEL, step = size + padding;
    for (ptrdiff_t first = 0; first < rank; first += COLUMNS) {
        const double *panel = packed;
        for (ptrdiff_t top = 0; top < step; top += RB_PANEL) {
            ptrdiff_t diagonal = top + RB_PANEL - padding;
            ptrdiff_t width = !full && diagonal < rank ? diagonal : rank;
            ptrdiff_t columns = width - first < COLUMNS ? width - first : COLUMNS;
            const double *block = panel + first * RB_PANEL;
            panel += width * RB_PANEL;
            for (ptrdiff_t v = 0, turn = 0; columns > 0 && v < count; turn++) {
                /* The first three turns each prefetch a third of the next panel's block. */
                const double *ahead = top + RB_PANEL < step && turn < 3
                                          ? panel + first * RB_PANEL + turn * 8 * columns
                                          : block;
#define TILE(group)                                                                         \
    NAME(tile)(block, columns, z + v * z_step + first, z_step, out + v * step + top, step, \
               first == 0, ahead, group),                                                  \
        v += group
                if (count - v >= GROUP) TILE(GROUP);
                else if (count - v >= 2) TILE(2);
                else TILE(1);
#undef TILE
            }
        }
    }
}

TARGET static void NAME(multiply)(const double *packed, ptrdiff_t size, ptrdiff_t rank,
                                  const double *z, ptrdiff_t z_step, double *out,
                                  ptrdiff_t count) {
    NAME(panels)(packed, size, rank, z, z_step, out, count, 0);
}

/* The same for a matrix whose panels all have `rank` columns. */
TARGET static void NAME(multiply_full)(const double *packed, ptrdiff_t size, ptrdiff_t rank,
                                       const double *z, ptrdiff_t z_step, double *out,
                                       ptrdiff_t count) {
    NAME(panels)(packed, size, rank, z, z_step, out, count, 1);
}

#undef GROUP
#undef COLUMNS
