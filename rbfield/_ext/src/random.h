/* Random streams: xoshiro256++ (Blackman and Vigna) and Philox4x64-10 (Salmon et al.). */
#ifndef RBFIELD_RANDOM_H
#define RBFIELD_RANDOM_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define RB_LANES 8
#define RB_BUFFER 128
#define RB_ROTATE(x, k) (((x) << (k)) | ((x) >> (64 - (k))))

/* One step for scalars or for vectors of lanes alike. */
#define RB_XOSHIRO(result, a, b, c, d)   \
    do {                                 \
        __typeof__(a) shifted = b << 17; \
        result = RB_ROTATE(a + d, 23) + a; \
        c ^= a;                          \
        d ^= b;                          \
        b ^= c;                          \
        a ^= d;                          \
        c ^= shifted;                    \
        d = RB_ROTATE(d, 45);            \
    } while (0)

typedef struct rb_stream {
    uint64_t lanes[4][RB_LANES]; /* eight generators side by side, for normals in bulk */
    uint64_t scalar[4];          /* a ninth, for everything else */
    double buffer[RB_BUFFER];    /* normals for scalar use; the first `left` are unused */
    int left;
    void (*normals)(struct rb_stream *, double *, ptrdiff_t);
} rb_stream;

static inline uint64_t rb_word(uint64_t *state) {
    uint64_t word;
    RB_XOSHIRO(word, state[0], state[1], state[2], state[3]);
    return word;
}

/* The midpoints of 2^52 equal cells: never 0 or 1. */
static inline double rb_unit(uint64_t word) { return ((double)(word >> 12) + 0.5) * 0x1p-52; }

static inline double rb_uniform(rb_stream *stream) { return rb_unit(rb_word(stream->scalar)); }

static inline double rb_normal(rb_stream *stream) {
    if (__builtin_expect(stream->left == 0, 0)) {
        stream->normals(stream, stream->buffer, RB_BUFFER);
        stream->left = RB_BUFFER;
    }
    return stream->buffer[--stream->left];
}

/* Half a chi-square with two degrees of freedom: cheaper here than a logarithm. */
static inline double rb_exponential(rb_stream *stream) {
    double x = rb_normal(stream), y = rb_normal(stream);
    return 0.5 * (x * x + y * y);
}

/* A standard normal given that it exceeds `level`, by Robert's (1995) rejection. */
static inline double rb_normal_above(rb_stream *stream, double level) {
    double x;
    if (level < 0.75) {
        do {
            x = level < 0 ? rb_normal(stream) : fabs(rb_normal(stream));
        } while (x <= level);
        return x;
    }
    double rate = level + 1 / (level + 0.75), scale = 1 / rate;
    do {
        x = level + scale * rb_exponential(stream);
    } while (2 * rb_exponential(stream) < (x - rate) * (x - rate));
    return x;
}

/* Replace a counter by its random block. */
static inline void rb_philox(const uint64_t *key, uint64_t *block) {
    uint64_t a = block[0], b = block[1], c = block[2], d = block[3], k0 = key[0], k1 = key[1];
    for (int round = 0; round < 10; round++) {
        __uint128_t p = (__uint128_t)a * 0xD2E7470EE14C6C93u;
        __uint128_t q = (__uint128_t)c * 0xCA5A826395121157u;
        a = (uint64_t)(q >> 64) ^ b ^ k0;
        b = (uint64_t)q;
        c = (uint64_t)(p >> 64) ^ d ^ k1;
        d = (uint64_t)p;
        k0 += 0x9E3779B97F4A7C15u;
        k1 += 0xBB67AE8584CAA73Bu;
    }
    block[0] = a, block[1] = b, block[2] = c, block[3] = d;
}

#endif
