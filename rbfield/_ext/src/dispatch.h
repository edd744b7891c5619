/* The vector kernels, built once for each instruction set and chosen at run time. */
#ifndef RBFIELD_DISPATCH_H
#define RBFIELD_DISPATCH_H

#include "random.h"

#define RB_PANEL 24
#define RB_LINES 8
#define RB_ROW_STEP 8

/* A function of x >= 0 in pieces, as profile.h describes. */
typedef struct {
    const double *pieces;
    int64_t first, last;
} rb_table;

typedef struct {
    void (*normals)(rb_stream *, double *, ptrdiff_t);
    void (*multiply)(const double *, ptrdiff_t, ptrdiff_t, const double *, ptrdiff_t, double *,
                     ptrdiff_t);
    void (*add_rows)(double *, ptrdiff_t, const double *const *, const double *, int);
    void (*raise_to)(double *, const double *, const double *, double, ptrdiff_t);
    void (*label_above)(int *, int, const double *, const double *, const double *, double,
                        ptrdiff_t);
    ptrdiff_t (*count_above)(const double *, const double *, double, ptrdiff_t);
    int (*above_earlier)(const double *, const double *, double, const int *, int, ptrdiff_t);
    void (*multiply_spans)(const double *, const int *, ptrdiff_t, const double *, ptrdiff_t,
                           ptrdiff_t, double *, ptrdiff_t, ptrdiff_t, int);
    void (*add_profiles)(const rb_table *, const double *, const double *, ptrdiff_t, const int *,
                         const double *, int, double *);
    void (*profile)(const rb_table *, const double *, double *, ptrdiff_t);
    void (*hadamard)(double *, ptrdiff_t, ptrdiff_t);
    void (*fourier)(double *, const double *, ptrdiff_t, const int *, const double *, ptrdiff_t);
    void (*turn_points)(const double *, double *, ptrdiff_t, ptrdiff_t);
    void (*add_lines)(const double *, ptrdiff_t, ptrdiff_t, double *);
    double (*dot)(const double *, const double *, ptrdiff_t);
    void (*rotate)(double *, double *, double, double, ptrdiff_t);
    void (*steepest)(const double *, const double *, const double *, ptrdiff_t, double *, double *);
} rb_kernels;

void rb_initialise(void);
/* 0 is portable, 1 is AVX2 and 2 is AVX-512. NULL if this processor lacks it. */
const rb_kernels *rb_kernels_for(int level);
/* Whether `word` alone gives a normal; if not, rb_normal_from finishes it from `state`. */
int rb_normal_at_once(uint64_t word, double *out);
double rb_normal_from(uint64_t word, uint64_t *state);

#endif
