/* All kernels for one instruction set, given NAME, TARGET and WIDTH (doubles a register). */
#define reals NAME(reals)
#define words NAME(words)
typedef double reals __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef uint64_t words __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));

#include "elementwise.h"
#include "fourier.h"
#include "normals.h"
#include "profile.h"
#include "short_rows.h"
#include "triangular.h"

static const rb_kernels NAME(kernels) = {
    NAME(normals),  NAME(multiply),    NAME(add_rows),
    NAME(raise_to), NAME(label_above), NAME(count_above), NAME(above_earlier),
    NAME(multiply_spans), NAME(add_profiles), NAME(profile), NAME(hadamard),
    NAME(fourier),  NAME(turn_points), NAME(add_lines),
    NAME(dot),      NAME(rotate),      NAME(steepest),
};

#undef reals
#undef words
#undef NAME
#undef TARGET
#undef WIDTH
