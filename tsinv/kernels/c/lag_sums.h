/* Multiplication and division by a scalar lag polynomial. Part of loops_body.h. */

/* Below, `out` and `in` point at step 0 and step i is at [direction * i]. FOUR(i) is the lowest
 * address of steps i to i + 3. Only the first `count` taps reach back into the series. */
#define FOUR(i) (direction > 0 ? (i) : -(i) - 3)

enum { BLOCK = 8, WORTH_A_TABLE = 96 };

INLINE void by_ones(int direction, ptrdiff_t i, ptrdiff_t end, double *out, const double *in,
                    const Taps *taps, ptrdiff_t count) {
    /* The result that the next step waits for stays in a register. */
    const int chained = out == in && count > 0 && taps->offset[0] == 1 && i < end;
    const double nearest = chained ? taps->weight[0] : 0;
    double last = chained ? out[direction * (i - 1)] : 0;
    for (; i < end; i++) {
        double sum = in[direction * i];
        for (ptrdiff_t j = count - 1; j >= chained; j--)
            sum = scalar_multiply_add(taps->weight[j], in[direction * (i - taps->offset[j])], sum);
        out[direction * i] = last = chained ? scalar_multiply_add(nearest, last, sum) : sum;
    }
}

/* Add taps first to count - 1 to 4 * vectors steps, none of which depends on another. */
INLINE void side_by_side(int direction, int vectors, ptrdiff_t i, double *out, const double *in,
                         const Taps *taps, ptrdiff_t first, ptrdiff_t count) {
    Vec sum[4];
    UNROLLED for (int v = 0; v < vectors; v++) sum[v] = load(in + FOUR(i + 4 * v));
    for (ptrdiff_t j = count - 1; j >= first; j--) {
        const Vec weight = splat(taps->weight[j]);
        const double *lagged = in + FOUR(i - taps->offset[j]);
        UNROLLED for (int v = 0; v < vectors; v++)
            sum[v] = multiply_add(weight, load(lagged + direction * 4 * v), sum[v]);
    }
    UNROLLED for (int v = 0; v < vectors; v++) store(out + FOUR(i + 4 * v), sum[v]);
}

/* A recursion waits on its own last result. This breaks the chain: each block of BLOCK steps is
 * its inputs times the impulse response, plus the response to the last results before it.
 * The memory bus would be idle meanwhile, so each block asks for one cache line of `upcoming`. */
INLINE ptrdiff_t by_blocks(int direction, ptrdiff_t i, ptrdiff_t end, double *x, const Taps *taps,
                           ptrdiff_t count, Mat upcoming) {
    double impulse[3 + BLOCK] = {0, 0, 0, 1}, carried[BLOCK][BLOCK], ordered[4];
    Vec shifted[BLOCK], carry[BLOCK][BLOCK / 4];
    ptrdiff_t nearby = 0;
    while (nearby < count && taps->offset[nearby] < BLOCK) nearby++;
    const ptrdiff_t reach = taps->offset[nearby - 1];
    for (ptrdiff_t t = 1; t < BLOCK; t++)
        for (ptrdiff_t j = 0; j < nearby && taps->offset[j] <= t; j++)
            impulse[3 + t] += taps->weight[j] * impulse[3 + t - taps->offset[j]];
    for (ptrdiff_t back = 1; back <= reach; back++)
        for (ptrdiff_t t = 0; t < BLOCK; t++) {
            double sum = 0;
            for (ptrdiff_t j = 0; j < nearby; j++) {
                const ptrdiff_t entry = taps->offset[j] - back;
                if (entry >= 0 && entry <= t) sum += taps->weight[j] * impulse[3 + t - entry];
            }
            carried[back][t] = sum;
        }
#define IN_STEP_ORDER(target, source) \
    for (int k = 0; k < 4; k++) ordered[direction > 0 ? k : 3 - k] = (source)[k]; \
    target = load(ordered)
    for (int t = 0; t < BLOCK; t++) {
        IN_STEP_ORDER(shifted[t], impulse + t);
    }
    for (ptrdiff_t back = 1; back <= reach; back++)
        for (int v = 0; v < BLOCK / 4; v++) {
            IN_STEP_ORDER(carry[back][v], carried[back] + 4 * v);
        }
#undef IN_STEP_ORDER

    Vec last = splat(x[direction * (i - 1)]);
    for (; i + BLOCK <= end; i += BLOCK) {
        Vec sum[BLOCK / 4] = {splat(0), splat(0)};
        if (i < upcoming.rows) prefetch(upcoming.a + i);
        if (nearby < count) side_by_side(direction, BLOCK / 4, i, x, x, taps, nearby, count);
        UNROLLED for (int t = 0; t < BLOCK; t++) {
            const Vec input = splat(x[direction * (i + t)]);
            UNROLLED for (int v = t / 4; v < BLOCK / 4; v++)
                sum[v] = multiply_add(input, shifted[3 + 4 * v - t], sum[v]);
        }
        for (ptrdiff_t back = reach; back > 1; back--) {
            const Vec earlier = splat(x[direction * (i - back)]);
            UNROLLED for (int v = 0; v < BLOCK / 4; v++)
                sum[v] = multiply_add(earlier, carry[back][v], sum[v]);
        }
        UNROLLED for (int v = 0; v < BLOCK / 4; v++) {
            sum[v] = multiply_add(last, carry[1][v], sum[v]);
            store(x + FOUR(i + 4 * v), sum[v]);
        }
        last = direction > 0 ? splat_last(sum[BLOCK / 4 - 1]) : splat_first(sum[BLOCK / 4 - 1]);
    }
    return i;
}

INLINE void directed_lag_sum(int direction, Steps steps, double *out, const double *in,
                             const Taps *taps, const Mat *upcoming) {
    /* How many consecutive steps are independent of one another. */
    const ptrdiff_t n = steps.end, independent = out == in ? taps->offset[0] : n;
    ptrdiff_t i = steps.first;
    for (ptrdiff_t count = 0; i < n; count++) {
        const ptrdiff_t end = count < taps->count ? smaller(n, taps->offset[count]) : n;
        if (end <= i) continue;
        if (out == in && count > 0 && independent < BLOCK && end - i >= WORTH_A_TABLE)
            i = by_blocks(direction, i, end, out, taps, count, *upcoming);
        if (independent >= 16)
            for (; i + 16 <= end; i += 16) side_by_side(direction, 4, i, out, in, taps, 0, count);
        if (independent >= 4)
            for (; i + 4 <= end; i += 4) side_by_side(direction, 1, i, out, in, taps, 0, count);
        by_ones(direction, i, end, out, in, taps, count);
        i = end;
    }
}

/* out[i] = in[i] + Σ weight in[i - direction offset], with zeros outside the n entries.
 * When out is in, this is the recursion that divides by the polynomial. */
static void lag_sum(ptrdiff_t n, Steps steps, double *out, const double *in, const Taps *taps,
                    int direction, const Mat *upcoming) {
    if (n == 0 || (out == in && taps->count == 0)) return;
    if (direction > 0) directed_lag_sum(1, steps, out, in, taps, upcoming);
    else directed_lag_sum(-1, steps, out + n - 1, in + n - 1, taps, upcoming);
}
