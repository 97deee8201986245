/* The matrix product for x86-64 processors with AVX-512. Elsewhere this file is empty.
 * No other loop gains from vectors of eight, so those of AVX2 serve for the rest. */
#include "loops.h"

#ifdef TSINV_X86
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f")))
#define INLINE static inline __attribute__((always_inline)) TARGET

/* One tile of c = keep c + alpha a b. `last` marks the columns of its last vector that exist. */
INLINE void tile(int rows, int vectors, __mmask8 last, Mat c, int keep, double alpha, Mat a,
                 Mat b) {
    __m512d sum[8][3], right[3];
#define EACH_VECTOR UNROLLED for (int v = 0; v < vectors; v++)
#define EACH_ROW UNROLLED for (int i = 0; i < rows; i++)
#define MASK (v == vectors - 1 ? last : 0xFF)
    EACH_ROW EACH_VECTOR sum[i][v] = _mm512_setzero_pd();
    for (ptrdiff_t l = 0; l < a.cols; l++) {
        EACH_VECTOR right[v] = _mm512_maskz_loadu_pd(MASK, b.a + l * b.rs + 8 * v);
        EACH_ROW {
            const __m512d left = _mm512_set1_pd(a.a[i * a.rs + l * a.cs]);
            EACH_VECTOR sum[i][v] = _mm512_fmadd_pd(left, right[v], sum[i][v]);
        }
    }
    EACH_ROW EACH_VECTOR {
        double *target = c.a + i * c.rs + 8 * v;
        const __m512d old = keep ? _mm512_maskz_loadu_pd(MASK, target) : _mm512_setzero_pd();
        _mm512_mask_storeu_pd(target, MASK, _mm512_fmadd_pd(_mm512_set1_pd(alpha), sum[i][v], old));
    }
}

/* At most 24 columns, of a number of rows that is a multiple of 4. */
INLINE void strip(int vectors, Mat c, int keep, double alpha, Mat a, Mat b) {
    const __mmask8 last = 0xFF >> (8 * vectors - c.cols);
    for (; c.rows >= 8; c.rows -= 8, c.a += 8 * c.rs, a.a += 8 * a.rs)
        tile(8, vectors, last, c, keep, alpha, a, b);
    if (c.rows > 0) tile(4, vectors, last, c, keep, alpha, a, b);
}

/* As `product` in products.h, which takes what is too narrow or too low for these tiles. */
TARGET void avx512_product(const Mat *c, int keep, double alpha, const Mat *a, const Mat *b) {
    const ptrdiff_t height = c->cols > 4 ? c->rows / 4 * 4 : 0;
    if (height < c->rows) {
        const Mat rest = {c->a + height * c->rs, c->rows - height, c->cols, c->rs, 1};
        const Mat left = {a->a + height * a->rs, rest.rows, a->cols, a->rs, a->cs};
        avx2_loops.product(&rest, keep, alpha, &left, b);
    }
    for (ptrdiff_t l = 0; l < a->cols && height > 0; l += PANEL_TERMS, keep = 1)
        for (ptrdiff_t i = 0; i < height; i += PANEL_ROWS)
            for (ptrdiff_t j = 0; j < c->cols; j += 24) {
                const ptrdiff_t rows = smaller(PANEL_ROWS, height - i);
                const ptrdiff_t terms = smaller(PANEL_TERMS, a->cols - l);
                const Mat to = {c->a + i * c->rs + j, rows, smaller(24, c->cols - j), c->rs, 1};
                const Mat left = {a->a + i * a->rs + l * a->cs, rows, terms, a->rs, a->cs};
                const Mat right = {b->a + l * b->rs + j, terms, to.cols, b->rs, 1};
                if (to.cols > 16) strip(3, to, keep, alpha, left, right);
                else if (to.cols > 8) strip(2, to, keep, alpha, left, right);
                else strip(1, to, keep, alpha, left, right);
            }
}
#endif
