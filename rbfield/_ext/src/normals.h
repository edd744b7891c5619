/* Standard normals in bulk. Every instruction set gives the same bits. */

/* The ziggurat's first try for a register of words; returns a bit for each lane that missed. */
TARGET static inline unsigned NAME(first_try)(words word, double *out) {
    words layer = word & (LAYERS - 1);
    reals outer, inner;
#if WIDTH == 8
    outer = _mm512_i64gather_pd((__m512i)layer, edge, 8);
    inner = _mm512_i64gather_pd((__m512i)layer, edge + 1, 8);
#elif WIDTH == 4
    outer = _mm256_i64gather_pd(edge, (__m256i)layer, 8);
    inner = _mm256_i64gather_pd(edge + 1, (__m256i)layer, 8);
#else
    outer = (reals){edge[layer[0]], edge[layer[1]]};
    inner = (reals){edge[layer[0] + 1], edge[layer[1] + 1]};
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
            missed |= (uint64_t)NAME(first_try)(word, out + at) << at;
        }
        *state[0] = a, *state[1] = b, *state[2] = c, *state[3] = d;
    }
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
