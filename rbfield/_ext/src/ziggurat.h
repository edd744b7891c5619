/* Marsaglia and Tsang's ziggurat with 1024 layers. A word gives the layer (bits 0 to 9), the
 * sign (bit 11) and the position (bits 12 to 63), so no bit serves twice.
 * Stored TES paths are functions of this mapping: changing it needs a new stored format. */
#include "random.h"

#define LAYERS 1024
#define TAIL_START 4.038849846109505
#define ONE_BITS 0x3FF0000000000000u

static double edge[LAYERS + 1], height[LAYERS + 1];

static void build_ziggurat(void) {
    double base = exp(-0.5 * TAIL_START * TAIL_START);
    double area = TAIL_START * base + sqrt(M_PI / 2) * erfc(TAIL_START * M_SQRT1_2);
    edge[0] = area / base;
    edge[1] = TAIL_START;
    height[1] = base;
    for (int i = 2; i < LAYERS; i++) {
        height[i] = height[i - 1] + area / edge[i - 1];
        edge[i] = sqrt(-2 * log(height[i]));
    }
    height[LAYERS] = 1;
}

/* An exponential with no largest value: it starts afresh where a uniform gets coarse. */
static double unbounded_exponential(uint64_t *state) {
    double passed = 0, u;
    while ((u = rb_unit(rb_word(state))) < 0x1p-16) passed += 16 * M_LN2;
    return passed - log(u);
}

static inline double position(uint64_t word) {
    return (double)(word >> 12) * 0x1p-52 * edge[word % LAYERS];
}

int rb_normal_at_once(uint64_t word, double *out) {
    double x = position(word);
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits |= word >> 11 << 63;
    memcpy(out, &bits, sizeof bits);
    return x < edge[word % LAYERS + 1];
}

double rb_normal_from(uint64_t word, uint64_t *state) {
    for (double x;; word = rb_word(state)) {
        if (rb_normal_at_once(word, &x)) return x;
        int layer = word % LAYERS;
        if (layer == 0) {
            double excess;
            do {
                excess = unbounded_exponential(state) / TAIL_START;
            } while (2 * unbounded_exponential(state) < excess * excess);
            return copysign(TAIL_START + excess, x);
        }
        double y = height[layer] + rb_unit(rb_word(state)) * (height[layer + 1] - height[layer]);
        if (y < exp(-0.5 * x * x)) return x;
    }
}
