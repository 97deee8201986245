/* Dot products, scalings, matrix products and triangular solves. Part of loops_body.h. */

/* Σ x[i] y[i] */
static double dot(ptrdiff_t n, const double *x, const double *y) {
    Vec sum[4] = {splat(0), splat(0), splat(0), splat(0)};
    double lanes[4];
    ptrdiff_t i = 0;
    for (; i + 16 <= n; i += 16) {
        UNROLLED for (int v = 0; v < 4; v++)
            sum[v] = multiply_add(load(x + i + 4 * v), load(y + i + 4 * v), sum[v]);
    }
    for (; i + 4 <= n; i += 4) sum[0] = multiply_add(load(x + i), load(y + i), sum[0]);
    store(lanes, add(add(sum[0], sum[1]), add(sum[2], sum[3])));
    double total = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
    for (; i < n; i++) total = scalar_multiply_add(x[i], y[i], total);
    return total;
}

/* y = keep y + alpha x, for keep 0 or 1. x may be y. */
static void scale(ptrdiff_t n, double *y, int keep, double alpha, const double *x) {
    ptrdiff_t i = 0;
    for (; i + 4 <= n; i += 4)
        store(y + i, multiply_add(splat(alpha), load(x + i), keep ? load(y + i) : splat(0)));
    for (; i < n; i++) y[i] = scalar_multiply_add(alpha, x[i], keep ? y[i] : 0);
}

/* One tile of c = keep c + alpha a b: `rows` <= 4 rows, `width` <= 8 columns, k terms.
 * Tiles of few rows deal the terms out to several sums, to shorten the chain of additions. */
INLINE void tile(int rows, int width, ptrdiff_t k, double *c, ptrdiff_t c_rs, int keep,
                 double alpha, const double *a, ptrdiff_t a_rs, ptrdiff_t a_cs, const double *b,
                 ptrdiff_t b_rs) {
    const int vectors = (width + 3) / 4, deals = 4 / rows;
    Vec sum[4][2];
    ptrdiff_t l = 0;
    UNROLLED for (int i = 0; i < 4; i++) sum[i][0] = sum[i][1] = splat(0);
#define TERM(l, deal) \
    UNROLLED for (int v = 0; v < vectors; v++) { \
        Vec right = load_first(b + (l) * b_rs + 4 * v, (int)smaller(4, width - 4 * v)); \
        UNROLLED for (int i = 0; i < rows; i++) sum[(deal) * rows + i][v] = \
            multiply_add(splat(a[i * a_rs + (l) * a_cs]), right, sum[(deal) * rows + i][v]); \
    }
    for (; l + deals <= k; l += deals) {
        UNROLLED for (int deal = 0; deal < deals; deal++) TERM(l + deal, deal)
    }
    UNROLLED for (int deal = 0; deal < deals - 1; deal++)
        if (l + deal < k) TERM(l + deal, deal)
#undef TERM
    UNROLLED for (int i = 0; i < rows; i++) {
        UNROLLED for (int v = 0; v < vectors; v++) {
            const int count = (int)smaller(4, width - 4 * v);
            double *target = c + i * c_rs + 4 * v;
            Vec total = sum[i][v];
            if (deals > 1) total = add(total, sum[rows + i][v]);
            if (deals > 2) total = add(total, add(sum[2][v], sum[3][v]));
            Vec old = keep ? load_first(target, count) : splat(0);
            store_first(target, multiply_add(splat(alpha), total, old), count);
        }
    }
}

/* A strip of `width` columns, all rows. */
INLINE void strip(int width, ptrdiff_t rows, ptrdiff_t k, double *c, ptrdiff_t c_rs, int keep,
                  double alpha, const double *a, ptrdiff_t a_rs, ptrdiff_t a_cs, const double *b,
                  ptrdiff_t b_rs) {
    ptrdiff_t i = 0;
#define TILE(height) \
    tile(height, width, k, c + i * c_rs, c_rs, keep, alpha, a + i * a_rs, a_rs, a_cs, b, b_rs)
    for (; i + 4 <= rows; i += 4) TILE(4);
    switch (rows - i) {
    case 1: TILE(1); break;
    case 2: TILE(2); break;
    case 3: TILE(3); break;
    }
#undef TILE
}

/* All of a product whose right factor, k x width, is so small that it stays in registers. */
INLINE void thin(int width, int k, Mat c, int keep, double alpha, Mat a, Mat b) {
    Vec right[4];
    UNROLLED for (int l = 0; l < k; l++)
        right[l] = multiply(splat(alpha), load_first(b.a + l * b.rs, width));
    for (ptrdiff_t i = 0; i < c.rows; i++) {
        Vec sum = keep ? load_first(c.a + i * c.rs, width) : splat(0);
        UNROLLED for (int l = 0; l < k; l++)
            sum = multiply_add(splat(a.a[i * a.rs + l * a.cs]), right[l], sum);
        store_first(c.a + i * c.rs, sum, width);
    }
}

/* c = keep c + alpha a b, for keep 0 or 1. Rows of b and c are contiguous; c aliases neither. */
static void product(const Mat *c, int keep, double alpha, const Mat *a, const Mat *b) {
#define THIN(width, k) \
    case 4 * width + k: thin(width, k, *c, keep, alpha, *a, *b); return;
#define THIN_WIDTH(width) THIN(width, 1) THIN(width, 2) THIN(width, 3) THIN(width, 4)
    if (a->cols > 0 && a->cols <= 4) switch (4 * c->cols + a->cols) {
        THIN_WIDTH(1) THIN_WIDTH(2) THIN_WIDTH(3) THIN_WIDTH(4)
    }
#undef THIN_WIDTH
#undef THIN
    for (ptrdiff_t l = 0; l < a->cols; l += PANEL_TERMS, keep = 1)
        for (ptrdiff_t i = 0; i < c->rows; i += PANEL_ROWS)
            for (ptrdiff_t j = 0; j < c->cols; j += 8) {
#define STRIP(width) \
    strip(width, smaller(PANEL_ROWS, c->rows - i), smaller(PANEL_TERMS, a->cols - l), \
          c->a + i * c->rs + j, c->rs, keep, alpha, a->a + i * a->rs + l * a->cs, a->rs, a->cs, \
          b->a + l * b->rs + j, b->rs)
                WITH_WIDTH(c->cols - j, STRIP)
#undef STRIP
            }
}

/* `width` <= 8 columns of `substitute`. */
INLINE void substitute_strip(int width, Mat triangle, double *x, ptrdiff_t x_rs) {
    for (ptrdiff_t i = 0; i < triangle.rows; i++) {
        const double *weights = triangle.a + i * triangle.rs;
        const Vec inverse = splat(1 / weights[i * triangle.cs]);
        UNROLLED for (int j = 0; j < width; j += 4) {
            const int count = (int)smaller(4, width - j);
            Vec known = splat(0);
            for (ptrdiff_t l = 0; l < i; l++) {
                const Vec solved = load_first(x + l * x_rs + j, count);
                known = multiply_add(splat(weights[l * triangle.cs]), solved, known);
            }
            const Vec rest = subtract(load_first(x + i * x_rs + j, count), known);
            store_first(x + i * x_rs + j, multiply(rest, inverse), count);
        }
    }
}

/* Overwrite x, whose rows are contiguous, with L⁻¹ x for the lower triangle L. */
static void substitute(const Mat *triangle, const Mat *x) {
    for (ptrdiff_t j = 0; j < x->cols; j += 8) {
#define STRIP(width) substitute_strip(width, *triangle, x->a + j, x->rs)
        WITH_WIDTH(x->cols - j, STRIP)
#undef STRIP
    }
}

INLINE void double_literal(int r, const double *power, const double *sum, double *next_power,
                           double *next_sum) {
    double moved[16];
    UNROLLED for (int i = 0; i < r; i++) UNROLLED for (int j = 0; j < r; j++) {
        double square = 0, half = 0;
        UNROLLED for (int l = 0; l < r; l++) {
            square = scalar_multiply_add(power[i * r + l], power[l * r + j], square);
            half = scalar_multiply_add(power[i * r + l], sum[l * r + j], half);
        }
        next_power[i * r + j] = square;
        moved[i * r + j] = half;
    }
    UNROLLED for (int i = 0; i < r; i++) UNROLLED for (int j = 0; j < r; j++) {
        double total = sum[i * r + j];
        UNROLLED for (int l = 0; l < r; l++)
            total = scalar_multiply_add(moved[i * r + l], power[j * r + l], total);
        next_sum[i * r + j] = total;
    }
}

/* next_power = power², next_sum = sum + power sum power', for r x r matrices with r <= 4. */
static void double_small(int r, const double *power, const double *sum, double *next_power,
                         double *next_sum) {
    if (r == 1) double_literal(1, power, sum, next_power, next_sum);
    if (r == 2) double_literal(2, power, sum, next_power, next_sum);
    if (r == 3) double_literal(3, power, sum, next_power, next_sum);
    if (r == 4) double_literal(4, power, sum, next_power, next_sum);
}
