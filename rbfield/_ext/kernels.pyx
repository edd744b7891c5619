"""Choose the instruction set, and build the tables that the kernels read."""

import os

from libc.math cimport INFINITY, M_SQRT1_2, erfc


cdef extern from "dispatch.h" nogil:
    void rb_initialise()
    const rb_kernels* rb_kernels_for(int level)
    int rb_normal_at_once(uint64_t word, double* out)
    double rb_normal_from(uint64_t word, uint64_t* state)

_NAMES = ("portable", "avx2", "avx512")


cdef bint normal_at_once(uint64_t word, double* out) noexcept nogil:
    return rb_normal_at_once(word, out)


cdef double normal_from(uint64_t word, uint64_t* state) noexcept nogil:
    return rb_normal_from(word, state)


def instruction_sets():
    """The instruction sets that this processor can run, the fastest last."""
    return [name for level, name in enumerate(_NAMES) if rb_kernels_for(level) != NULL]


def use_instruction_set(name):
    """Switch kernels. None asks for RBFIELD_SIMD, or else the fastest."""
    global simd
    available = instruction_sets()
    name = name or os.environ.get("RBFIELD_SIMD") or available[len(available) - 1]
    if name not in available:
        raise ValueError(f"RBFIELD_SIMD must be one of {available} here, got {name!r}")
    simd = rb_kernels_for(_NAMES.index(name))


rb_initialise()
use_instruction_set(None)
for _slot in range(256):
    TAIL_LEVEL[_slot] = _slot / 16.0 - 1 if _slot else -INFINITY
    TAIL[_slot] = erfc(TAIL_LEVEL[_slot] * M_SQRT1_2) / 2
