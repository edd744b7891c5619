#include "dispatch.h"

#include "ziggurat.h"

#define NAME(name) name##_portable
#define TARGET
#define WIDTH 2
#include "variant.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define NAME(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define WIDTH 4
#include "variant.h"

#define NAME(name) name##_avx512
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,fma")))
#define WIDTH 8
#include "variant.h"
#endif

void rb_initialise(void) { build_ziggurat(); }

const rb_kernels *rb_kernels_for(int level) {
#if defined(__x86_64__)
    if (level == 2 && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512bw"))
        return &kernels_avx512;
    if (level == 1 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &kernels_avx2;
#endif
    return level == 0 ? &kernels_portable : NULL;
}
