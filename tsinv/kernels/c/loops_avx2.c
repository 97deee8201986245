/* The loops for x86-64 processors with AVX2 and FMA. Elsewhere this file is empty. */
#include "loops.h"

#ifdef TSINV_X86
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define INLINE static inline __attribute__((always_inline))

typedef __m256d Vec;

INLINE Vec splat(double x) { return _mm256_set1_pd(x); }
INLINE Vec load(const double *p) { return _mm256_loadu_pd(p); }
INLINE Vec add(Vec x, Vec y) { return _mm256_add_pd(x, y); }
INLINE Vec subtract(Vec x, Vec y) { return _mm256_sub_pd(x, y); }
INLINE Vec multiply(Vec x, Vec y) { return _mm256_mul_pd(x, y); }
INLINE Vec product_error(Vec x, Vec y, Vec rounded) { return _mm256_fmsub_pd(x, y, rounded); }
INLINE Vec multiply_add(Vec x, Vec y, Vec z) { return _mm256_fmadd_pd(x, y, z); }
INLINE Vec splat_lane(Vec x, int lane) { return splat(x[lane]); }
INLINE void store(double *p, Vec x) { _mm256_storeu_pd(p, x); }
INLINE void prefetch(const double *p) { _mm_prefetch((const char *)p, _MM_HINT_T0); }

INLINE double scalar_multiply_add(double x, double y, double z) {
    return _mm_cvtsd_f64(_mm_fmadd_sd(_mm_set_sd(x), _mm_set_sd(y), _mm_set_sd(z)));
}

/* Partial vectors move in halves: masked moves are slow on several processors. */
INLINE Vec load_first(const double *p, int count) {
    if (count == 4) return load(p);
    __m128d low = count > 1 ? _mm_loadu_pd(p) : _mm_load_sd(p);
    __m128d high = count > 2 ? _mm_load_sd(p + 2) : _mm_setzero_pd();
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(low), high, 1);
}

INLINE void store_first(double *p, Vec x, int count) {
    if (count == 4) store(p, x);
    else if (count == 1) _mm_store_sd(p, _mm256_castpd256_pd128(x));
    else _mm_storeu_pd(p, _mm256_castpd256_pd128(x));
    if (count == 3) _mm_store_sd(p + 2, _mm256_extractf128_pd(x, 1));
}

#define LOOPS avx2_loops
#define LOOPS_NAME "avx2"
#include "loops_body.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
