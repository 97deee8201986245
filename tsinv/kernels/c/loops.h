/* The inner loops, built twice from loops_body.h: for any processor, and for AVX2 with FMA. */
#ifndef TSINV_LOOPS_H
#define TSINV_LOOPS_H

#include <stddef.h>

#ifdef __x86_64__
#define TSINV_X86 1
#endif

#if defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

static inline ptrdiff_t smaller(ptrdiff_t x, ptrdiff_t y) { return x < y ? x : y; }

/* The part of a product's left factor that stays in the cache. */
enum { PANEL_ROWS = 128, PANEL_TERMS = 512 };

/* A view: entry (i, j) is a[i * rs + j * cs]. Rows may overlap, or repeat with rs = 0. */
typedef struct {
    double *a;
    ptrdiff_t rows, cols, rs, cs;
} Mat;

/* A matrix in double-double: the sum of the two. */
typedef struct {
    Mat high, low;
} Wide;

/* The steps of a filter from `first` to `end` - 1. Those before `first` are done. */
typedef struct {
    ptrdiff_t first, end;
} Steps;

/* The nonzero terms of a lag polynomial, by ascending positive offset. */
typedef struct {
    ptrdiff_t count;
    ptrdiff_t *offset;
    double *weight;
} Taps;

/* A square matrix by compressed rows: row i holds entries start[i] to start[i + 1] - 1. */
typedef struct {
    ptrdiff_t size;
    ptrdiff_t *start, *column;
    double *weight;
} Sparse;

typedef struct {
    const char *name;
    double (*dot)(ptrdiff_t n, const double *x, const double *y);
    void (*scale)(ptrdiff_t n, double *y, int keep, double alpha, const double *x);
    void (*wide_row)(const Wide *c, const Wide *a, const Wide *b);
    void (*double_small)(int r, const double *power, const double *sum, double *next_power,
                         double *next_sum);
    void (*product)(const Mat *c, int keep, double alpha, const Mat *a, const Mat *b);
    void (*substitute)(const Mat *triangle, const Mat *x);
    void (*lag_sum)(ptrdiff_t n, Steps steps, double *out, const double *in, const Taps *taps,
                    int direction, const Mat *upcoming);
    void (*row_recursion)(ptrdiff_t n, Steps steps, double *x, const Mat *b, int direction);
    void (*state_recursion)(const Sparse *system, ptrdiff_t d, const Mat *in, const Mat *out,
                            double *state, double *spare, int direction);
    void (*advance_sum)(ptrdiff_t lags, ptrdiff_t first_pole, ptrdiff_t poles, const double *loss,
                        double *x, double weight, const double *gain);
} Loops;

extern const Loops avx2_loops;
void avx512_product(const Mat *c, int keep, double alpha, const Mat *a, const Mat *b);

/* The fastest loops that this processor and its system run, with vectors of at most `lanes`. */
Loops fastest_loops(int lanes);

#endif
