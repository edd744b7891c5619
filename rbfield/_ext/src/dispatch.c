#include "dispatch.h"

#include "ziggurat.h"

#define NAME(name) name##_portable
#define TARGET
#define WIDTH 2
#include "variant.h"

#if defined(__x86_64__)
#include <cpuid.h>
#include <immintrin.h>

#define NAME(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define WIDTH 4
#include "variant.h"

#define NAME(name) name##_avx512
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,fma")))
#define WIDTH 8
#include "variant.h"

/* The processor has these bits of leaf 7, and FMA; and the system saves these registers.
   __builtin_cpu_supports would need a run-time library that not every linker finds. */
static int has(unsigned features, unsigned registers) {
    unsigned a, b, c, d, basic = bit_FMA | bit_AVX | bit_OSXSAVE;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basic) != basic) return 0;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || (b & features) != features) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & registers) == registers;
}
#endif

void rb_initialise(void) { build_ziggurat(); }

const rb_kernels *rb_kernels_for(int level) {
#if defined(__x86_64__)
    unsigned wide = bit_AVX512F | bit_AVX512DQ | bit_AVX512VL | bit_AVX512BW;
    if (level == 2 && has(wide, 0xe6)) return &kernels_avx512;
    if (level == 1 && has(bit_AVX2, 0x6)) return &kernels_avx2;
#endif
    return level == 0 ? &kernels_portable : NULL;
}
