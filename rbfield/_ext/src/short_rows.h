/* Arithmetic on rows whose length is a multiple of RB_ROW_STEP.
 *
 * Sums run in that many lanes for every instruction set, so their order is the same. */

#define REGISTERS (RB_ROW_STEP / WIDTH)

TARGET static double NAME(dot)(const double *a, const double *b, ptrdiff_t size) {
    reals sums[REGISTERS] = {0};
    for (ptrdiff_t i = 0; i < size; i += RB_ROW_STEP)
#pragma GCC unroll 4
        for (int k = 0; k < REGISTERS; k++)
            sums[k] += ((const reals *)(a + i))[k] * ((const reals *)(b + i))[k];
    double s[RB_ROW_STEP];
    memcpy(s, sums, sizeof s);
    return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
}

TARGET static void NAME(rotate)(double *a, double *b, double cosine, double sine, ptrdiff_t size) {
    for (ptrdiff_t i = 0; i < size; i += WIDTH) {
        reals x = *(reals *)(a + i), y = *(reals *)(b + i);
        *(reals *)(a + i) = cosine * x - sine * y;
        *(reals *)(b + i) = sine * x + cosine * y;
    }
}

TARGET static inline __attribute__((always_inline)) reals NAME(larger)(reals a, reals b) {
#if WIDTH == 8
    return _mm512_max_pd(a, b);
#elif WIDTH == 4
    return _mm256_max_pd(a, b);
#else
    return (reals){a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]};
#endif
}

TARGET static void NAME(steepest)(const double *along, const double *values, const double *limits,
                                  ptrdiff_t size, double *up, double *down) {
    const reals least_room = (reals){0} + 1e-200;
    reals highest = {0}, lowest = {0};
    for (ptrdiff_t i = 0; i < size; i += WIDTH) {
        reals room = *(const reals *)(limits + i) - *(const reals *)(values + i);
        reals rate = *(const reals *)(along + i) / NAME(larger)(room, least_room);
        highest = NAME(larger)(highest, rate), lowest = NAME(larger)(lowest, -rate);
    }
    double most = 0, least = 0;
    for (int lane = 0; lane < WIDTH; lane++) {
        most = highest[lane] > most ? highest[lane] : most;
        least = lowest[lane] > least ? lowest[lane] : least;
    }
    *up = most, *down = least;
}

#undef REGISTERS
