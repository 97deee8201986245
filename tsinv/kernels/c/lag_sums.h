/* Multiplication and division by a scalar lag polynomial. Part of loops_body.h. */

/* Below, `out` and `in` point at step 0 and step i is at [direction * i]. FOUR(i) is the lowest
 * address of steps i to i + 3. Only the first `count` taps reach back into the series. */
#define FOUR(i) (direction > 0 ? (i) : -(i) - 3)

enum { BLOCK = 8 };

/* A table's rounding repeats in every block, and so moves the roots. Where they lie close together
 * that costs far more digits than the plain recursion loses, and shows in large entries. */
INLINE int is_tame(const double *table, ptrdiff_t count) {
    int tame = 1;
    for (ptrdiff_t i = 0; i < count; i++) tame &= __builtin_fabs(table[i]) <= 3;
    return tame;
}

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

/* The step of four that lies `back` steps before their end, in every lane. */
#define LATEST(four, back) splat_lane(four, direction > 0 ? 4 - (back) : (back) - 1)

/* A recursion waits on its own last result. This breaks the chain: each block of BLOCK steps is
 * the response to its own inputs, plus the response to the last results before it.
 * The memory bus would be idle meanwhile, so each block asks for one cache line of `upcoming`. */
INLINE ptrdiff_t by_blocks(int direction, ptrdiff_t i, ptrdiff_t end, double *x, const Taps *taps,
                           ptrdiff_t count, Mat upcoming) {
    /* The impulse response runs in the direction of the series, with zeros before it. */
    double padded[2 * BLOCK + 1] = {0}, *impulse = padded + BLOCK;
    Vec later[3], carry[BLOCK][2] = {0}, recent[3] = {0};
    ptrdiff_t nearby = 1;
    while (nearby < count && taps->offset[nearby] < BLOCK) nearby++;
    const ptrdiff_t reach = taps->offset[nearby - 1];
    impulse[0] = 1;
    by_ones(direction, 1, BLOCK, impulse, impulse, taps, nearby);
    if (count > 1 && !is_tame(direction > 0 ? impulse : padded + 1, BLOCK)) return i;
    for (ptrdiff_t back = 1; back <= reach; back++)
        UNROLLED for (int v = 0; v < 2; v++) {
            Vec sum = splat(0);
            for (ptrdiff_t j = nearby - 1; j >= 0 && taps->offset[j] >= back; j--) {
                const Vec response = load(impulse + FOUR(4 * v + back - taps->offset[j]));
                sum = multiply_add(splat(taps->weight[j]), response, sum);
            }
            carry[back][v] = sum;
        }
    impulse[0] = 0;
    UNROLLED for (int t = 0; t < 3; t++) later[t] = load(impulse + FOUR(-t));

    /* The last two results are also computed apart, so that the next block need not load them. */
#define EACH_RECENT(back) UNROLLED for (int back = 2; back > 0; back--) if (back <= reach)
    EACH_RECENT(back) recent[back] = splat(x[direction * (i - back)]);
    for (; i + BLOCK <= end; i += BLOCK) {
        Vec sum[2], next[3] = {0};
        if (i < upcoming.rows) prefetch(upcoming.a + i);
        if (nearby < count) side_by_side(direction, 2, i, x, x, taps, nearby, count);
        UNROLLED for (int v = 0; v < 2; v++) {
            sum[v] = load(x + FOUR(i + 4 * v));
            UNROLLED for (int t = 0; t < 3; t++)
                sum[v] = multiply_add(splat(x[direction * (i + 4 * v + t)]), later[t], sum[v]);
        }
        UNROLLED for (int back = 4; back > 0; back--)
            if (back <= reach) sum[1] = multiply_add(LATEST(sum[0], back), carry[back][0], sum[1]);
        for (ptrdiff_t back = reach; back > 2; back--)
            UNROLLED for (int v = 0; v < 2; v++)
                sum[v] = multiply_add(splat(x[direction * (i - back)]), carry[back][v], sum[v]);
        EACH_RECENT(k) next[k] = LATEST(sum[1], k);
        EACH_RECENT(back) {
            EACH_RECENT(k) next[k] = multiply_add(recent[back], LATEST(carry[back][1], k), next[k]);
            UNROLLED for (int v = 0; v < 2; v++)
                sum[v] = multiply_add(recent[back], carry[back][v], sum[v]);
        }
        EACH_RECENT(k) recent[k] = next[k];
        UNROLLED for (int v = 0; v < 2; v++) store(x + FOUR(i + 4 * v), sum[v]);
    }
#undef EACH_RECENT
    return i;
}

/* Steps i to end - 1, which the first `count` taps serve. */
INLINE void with_taps(int direction, ptrdiff_t i, ptrdiff_t end, double *out, const double *in,
                      const Taps *taps, ptrdiff_t count, const Mat *upcoming) {
    /* How many consecutive steps are independent of one another. */
    const ptrdiff_t independent = out == in && count > 0 ? taps->offset[0] : end;
    if (count > 0 && independent < BLOCK && end - i >= 4 * BLOCK)
        i = by_blocks(direction, i, end, out, taps, count, *upcoming);
    if (independent >= 16)
        for (; i + 16 <= end; i += 16) side_by_side(direction, 4, i, out, in, taps, 0, count);
    if (independent >= 4)
        for (; i + 4 <= end; i += 4) side_by_side(direction, 1, i, out, in, taps, 0, count);
    by_ones(direction, i, end, out, in, taps, count);
}

/* The same for a literal count of 1 or 2. No result can overwrite a copy of the taps, so that
 * stays in registers. */
INLINE void with_few_taps(int direction, ptrdiff_t i, ptrdiff_t end, double *out, const double *in,
                          const Taps *taps, int count, const Mat *upcoming) {
    ptrdiff_t offset[2] = {taps->offset[0], taps->offset[count - 1]};
    double weight[2] = {taps->weight[0], taps->weight[count - 1]};
    ptrdiff_t nearest[2] = {1, 2};
    const Taps dense = {count, nearest, weight}, sparse = {count, offset, weight};
    if (offset[1] == count) with_taps(direction, i, end, out, in, &dense, count, upcoming);
    else with_taps(direction, i, end, out, in, &sparse, count, upcoming);
}

INLINE void directed_lag_sum(int direction, Steps steps, double *out, const double *in,
                             const Taps *taps, const Mat *upcoming) {
    for (ptrdiff_t count = 0, i = steps.first; i < steps.end; count++) {
        const ptrdiff_t end = count < taps->count ? smaller(steps.end, taps->offset[count])
                                                  : steps.end;
        if (end <= i) continue;
        if (count == 1) with_few_taps(direction, i, end, out, in, taps, 1, upcoming);
        else if (count == 2) with_few_taps(direction, i, end, out, in, taps, 2, upcoming);
        else if (count > 0 || out != in)
            with_taps(direction, i, end, out, in, taps, count, upcoming);
        i = end;
    }
}

/* out[i] = in[i] + Σ weight in[i - direction offset], with zeros outside the n entries.
 * When out is in, this is the recursion that divides by the polynomial. */
static void lag_sum(ptrdiff_t n, Steps steps, double *out, const double *in, const Taps *taps,
                    int direction, const Mat *upcoming) {
    if (n == 0) return;
    if (direction > 0) directed_lag_sum(1, steps, out, in, taps, upcoming);
    else directed_lag_sum(-1, steps, out + n - 1, in + n - 1, taps, upcoming);
}
