/* Standard normals in bulk. Every instruction set gives the same bits. */

/* The ziggurat's first try for a register of words; returns a bit for each lane that missed.
 * A layer's two edges come in one load. Gather instructions are several times slower on
 * processors whose microcode guards them. */
TARGET static inline unsigned NAME(first_try)(const uint64_t *drawn, double *out) {
    words word = *(const words *)drawn;
#if WIDTH == 2
    const double *even = edge + drawn[0] % LAYERS, *odd = edge + drawn[1] % LAYERS;
    reals outer = {even[0], odd[0]}, inner = {even[1], odd[1]};
#else
#define EDGES(lane) _mm_loadu_pd(edge + ((const volatile uint64_t *)drawn)[lane] % LAYERS)
#define TWO(lane) _mm256_insertf128_pd(_mm256_castpd128_pd256(EDGES(lane)), EDGES(lane + 2), 1)
#if WIDTH == 4
    reals even = TWO(0), odd = TWO(1);
    reals outer = _mm256_unpacklo_pd(even, odd), inner = _mm256_unpackhi_pd(even, odd);
#else
    reals even = _mm512_insertf64x4(_mm512_castpd256_pd512(TWO(0)), TWO(4), 1);
    reals odd = _mm512_insertf64x4(_mm512_castpd256_pd512(TWO(1)), TWO(5), 1);
    reals outer = _mm512_unpacklo_pd(even, odd), inner = _mm512_unpackhi_pd(even, odd);
#endif
#undef EDGES
#undef TWO
#endif
    reals x = ((reals)((word >> 12) | ONE_BITS) - 1) * outer;
    *(words *)out = (words)x | (word >> 11 << 63);
#if WIDTH == 8
    return _mm512_cmp_pd_mask(x, inner, _CMP_GE_OQ);
#elif WIDTH == 4
    return _mm256_movemask_pd((__m256d)(x >= inner));
#else
    return (x[0] >= inner[0]) | (x[1] >= inner[1]) << 1;
#endif
}

/* At most eight rounds of all lanes, so that the misses fit one word and are mended after. */
TARGET static inline void NAME(rounds)(rb_stream *stream, double *out, int rounds) {
    uint64_t drawn[8 * RB_LANES], missed = 0;
    for (int lane = 0; lane < RB_LANES; lane += WIDTH) {
        words *state[4], word;
        for (int i = 0; i < 4; i++) state[i] = (words *)&stream->lanes[i][lane];
        words a = *state[0], b = *state[1], c = *state[2], d = *state[3];
        for (int at = lane; at < rounds * RB_LANES; at += RB_LANES) {
            RB_XOSHIRO(word, a, b, c, d);
            *(words *)(drawn + at) = word;
        }
        *state[0] = a, *state[1] = b, *state[2] = c, *state[3] = d;
    }
    for (int at = 0; at < rounds * RB_LANES; at += WIDTH)
        missed |= (uint64_t)NAME(first_try)(drawn + at, out + at) << at;
    for (; missed; missed &= missed - 1) {
        int at = __builtin_ctzll(missed);
        out[at] = rb_normal_from(drawn[at], stream->scalar);
    }
}

TARGET static void NAME(normals)(rb_stream *stream, double *out, ptrdiff_t count) {
    for (; count >= 8 * RB_LANES; count -= 8 * RB_LANES, out += 8 * RB_LANES)
        NAME(rounds)(stream, out, 8);
    if (count > 0) {
        double rest[8 * RB_LANES];
        NAME(rounds)(stream, rest, (int)(count + RB_LANES - 1) / RB_LANES);
        memcpy(out, rest, count * sizeof(double));
    }
}
