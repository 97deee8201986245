/* Products in double-double, where a number is the sum of a pair. Part of loops_body.h. */

/* sum += x. Return what rounding took from the result. */
INLINE Vec add_exactly(Vec *sum, Vec x) {
    const Vec before = *sum, total = add(before, x), part = subtract(total, before);
    *sum = total;
    return add(subtract(before, subtract(total, part)), subtract(x, part));
}

/* `width` <= 8 entries of `wide_row`. The errors gather apart, and join the sum once at the end. */
INLINE void wide_tile(int width, double *high, double *low, const Wide *a, const Wide *b,
                      ptrdiff_t first) {
    Vec sum[2], error[2];
#define EACH_VECTOR \
    UNROLLED for (int v = 0, count = smaller(4, width); v < (width + 3) / 4; v++, count = width - 4)
    EACH_VECTOR sum[v] = load_first(high + 4 * v, count), error[v] = load_first(low + 4 * v, count);
    for (ptrdiff_t l = 0; l < a->high.cols; l++) {
        if (a->high.a[l] == 0) continue; /* The powers of a seasonal factor are mostly zeros. */
        const Vec x = splat(a->high.a[l]), x_low = splat(a->low.a[l]);
        EACH_VECTOR {
            const ptrdiff_t place = l * b->high.cols + first + 4 * v;
            const Vec y = load_first(b->high.a + place, count), leading = multiply(x, y);
            Vec rest = multiply_add(x_low, y, product_error(x, y, leading));
            rest = multiply_add(x, load_first(b->low.a + place, count), rest);
            error[v] = add(error[v], add(rest, add_exactly(sum + v, leading)));
        }
    }
    EACH_VECTOR {
        store_first(low + 4 * v, add_exactly(sum + v, error[v]), count);
        store_first(high + 4 * v, sum[v], count);
    }
#undef EACH_VECTOR
}

/* c += a b, for one row c and one row a. All six matrices are contiguous. */
static void wide_row(const Wide *c, const Wide *a, const Wide *b) {
    for (ptrdiff_t j = 0; j < c->high.cols; j += 8) {
#define TILE(width) wide_tile(width, c->high.a + j, c->low.a + j, a, b, j)
        WITH_WIDTH(c->high.cols - j, TILE)
#undef TILE
    }
}
