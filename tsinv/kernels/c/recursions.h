/* Recursions on vectors: matrix lag polynomials, and realisations. Part of loops_body.h. */

enum { WORTH_A_TABLE = 96, BLOCKED_CELLS = 16, BLOCKED_TERMS = 32 };

/* `row_recursion`, one row at a time. */
static void by_rows(ptrdiff_t n, Steps steps, double *x, const Mat *b, int direction) {
    const ptrdiff_t d = b->cols, terms = b->rows;
    for (ptrdiff_t step = steps.first; step < steps.end; step++) {
        const ptrdiff_t k = smaller(terms, step * d);
        double *row = x + d * (direction > 0 ? step : n - 1 - step);
        const double *nearby = direction > 0 ? row - k : row + d;
        const double *used = direction > 0 ? b->a + (terms - k) * d : b->a;
        for (ptrdiff_t j = 0; j < d; j += 8) {
#define ROW(width) tile(1, width, k, row + j, 0, 1, 1.0, nearby, 0, 1, used + j, d)
            WITH_WIDTH(d - j, ROW)
#undef ROW
        }
    }
}

/* Write what each entry of a block of m rows, and of the rows that it reaches back to, adds to the
 * other entries of the block. The rows of the table follow the entries in memory order. */
static void tabulate_rows(ptrdiff_t m, const Mat *b, int direction, double table[][BLOCKED_CELLS]) {
    const ptrdiff_t d = b->cols, n = m + b->rows / d, first = direction > 0 ? b->rows : 0;
    for (ptrdiff_t l = 0; l < n * d; l++) {
        double unit[BLOCKED_TERMS + 2 * BLOCKED_CELLS] = {0};
        const ptrdiff_t after = direction > 0 ? l / d + 1 : n - l / d;
        unit[l] = 1;
        by_rows(n, (Steps){after > n - m ? after : n - m, n}, unit, b, direction);
        unit[l] = 0;
        for (ptrdiff_t j = 0; j < BLOCKED_CELLS; j++) table[l][j] = unit[first + j];
    }
}

/* `row_recursion` for d <= 8, from a step that has all its lags. As in `by_blocks`, several rows
 * are one product, and wait only once for those before them. Return the first step not done. */
INLINE ptrdiff_t rows_by_blocks(int direction, int d, ptrdiff_t n, Steps steps, double *x,
                                const Mat *b) {
    const int m = d < 5 ? 4 : 2, cells = m * d, vectors = (cells + 3) / 4;
    const ptrdiff_t terms = b->rows;
    double table[BLOCKED_TERMS + BLOCKED_CELLS][BLOCKED_CELLS];
    tabulate_rows(m, b, direction, table);
    for (ptrdiff_t l = 0; l < terms + cells; l++)
        if (!is_tame(table[l], cells)) return steps.first;
    /* Entry l of a block is at block[l], and its row of the table at effect[l]. */
    double(*effect)[BLOCKED_CELLS] = table + (direction > 0 ? terms : 0);
    ptrdiff_t step = steps.first;
    for (; step + m <= steps.end; step += m) {
        double *block = x + d * (direction > 0 ? step : n - m - step);
        Vec sum[2][BLOCKED_CELLS / 4];
#define ADD(half, l) \
    sum[half][v] = multiply_add(splat(block[l]), load(effect[l] + 4 * v), sum[half][v])
        UNROLLED for (int v = 0; v < vectors; v++) {
            sum[0][v] = load_first(block + 4 * v, (int)smaller(4, cells - 4 * v));
            sum[1][v] = splat(0);
        }
        /* An entry moves only the rows that come after its own. */
        UNROLLED for (int l = 0; l < cells; l++) UNROLLED for (int v = 0; v < vectors; v++)
            if (direction > 0 ? l / d < smaller(4 * v + 3, cells - 1) / d : l / d > 4 * v / d)
                ADD(l % 2, l);
        for (ptrdiff_t back = terms; back > 0; back -= d) {
            const ptrdiff_t row = direction > 0 ? -back : cells + back - d;
            UNROLLED for (int i = 0; i < d; i++) UNROLLED for (int v = 0; v < vectors; v++)
                ADD(i % 2, row + i);
        }
#undef ADD
        UNROLLED for (int v = 0; v < vectors; v++)
            store_first(block + 4 * v, add(sum[0][v], sum[1][v]), (int)smaller(4, cells - 4 * v));
    }
    return step;
}

/* x_t += (the rows before it, side by side in memory order) b, for n rows of b->cols >= 2 entries.
 * For direction -1 the rows after it take their place. Rows outside x count as zero. */
static void row_recursion(ptrdiff_t n, Steps steps, double *x, const Mat *b, int direction) {
    const ptrdiff_t d = b->cols, order = b->rows / d;
    if (d <= 8 && b->rows <= BLOCKED_TERMS && steps.end - steps.first >= WORTH_A_TABLE) {
        by_rows(n, (Steps){steps.first, order}, x, b, direction);
        if (steps.first < order) steps.first = order;
#define BLOCKS(width) \
    steps.first = direction > 0 ? rows_by_blocks(1, width, n, steps, x, b) \
                                : rows_by_blocks(-1, width, n, steps, x, b)
        WITH_WIDTH(d, BLOCKS)
#undef BLOCKS
    }
    by_rows(n, steps, x, b, direction);
}

INLINE void sparse_rows(int width, const Sparse *system, double *to, const double *from,
                        ptrdiff_t lanes) {
    for (ptrdiff_t i = 0; i < system->size; i++) {
        Vec sum[2] = {splat(0), splat(0)};
        for (ptrdiff_t e = system->start[i]; e < system->start[i + 1]; e++) {
            const double *source = from + system->column[e] * lanes;
            UNROLLED for (int v = 0; 4 * v < width; v++)
                sum[v] = multiply_add(splat(system->weight[e]),
                                      load_first(source + 4 * v, (int)smaller(4, width - 4 * v)),
                                      sum[v]);
        }
        UNROLLED for (int v = 0; 4 * v < width; v++)
            store_first(to + i * lanes + 4 * v, sum[v], (int)smaller(4, width - 4 * v));
    }
}

/* `state_recursion` for one column and at most SMALL_SYSTEM rows, which then stay in registers. */
enum { SMALL_SYSTEM = 6 };

INLINE void small_recursion(int size, const Sparse *system, ptrdiff_t d, const Mat *in,
                            const Mat *out, double *state, int direction) {
    const ptrdiff_t n = in->rows / d, r = size - d;
    double dense[SMALL_SYSTEM][SMALL_SYSTEM] = {{0}}, from[SMALL_SYSTEM], to[SMALL_SYSTEM];
    for (int i = 0; i < size; i++)
        for (ptrdiff_t e = system->start[i]; e < system->start[i + 1]; e++)
            dense[i][system->column[e]] = system->weight[e];
    UNROLLED for (int i = 0; i < size; i++) to[i] = state[i];
    for (ptrdiff_t step = 0; step < n; step++) {
        const ptrdiff_t first = d * (direction > 0 ? step : n - 1 - step) - r;
        UNROLLED for (int i = 0; i < size; i++)
            from[i] = i < r ? to[i] : in->a[(first + i) * in->rs];
        UNROLLED for (int i = 0; i < size; i++) {
            to[i] = 0;
            UNROLLED for (int j = size - 1; j >= 0; j--)
                to[i] = scalar_multiply_add(dense[i][j], from[j], to[i]);
            if (i >= r) out->a[(first + i) * out->rs] = to[i];
        }
    }
    UNROLLED for (int i = 0; i < size; i++) state[i] = to[i];
}

/* `state_recursion` for one contiguous series and a state of a literal r entries. As in
 * `by_blocks`, BLOCK steps are one product, so the chain through the state is that much shorter.
 * Return the number of steps that are done. */
enum { BLOCKED_STATE = 8 };

INLINE ptrdiff_t state_by_blocks(int direction, int r, const Sparse *system, ptrdiff_t n,
                                 const double *in, double *out, double *state) {
    const int vectors = (r + 3) / 4;
    /* A row of the table is what one input, or one entry of the state, adds to the outputs in
     * memory order and then to the next state. */
    double table[BLOCK + BLOCKED_STATE][BLOCK + BLOCKED_STATE] = {{0}};
#define PLACE(t) (direction > 0 ? (t) : BLOCK - 1 - (t))
    for (int j = 0; j <= r; j++) {
        double from[BLOCKED_STATE + 1] = {0}, to[BLOCKED_STATE + 1];
        from[j] = 1;
        for (int t = 0; t < BLOCK; t++) {
            for (int i = 0; i <= r; i++) {
                to[i] = 0;
                for (ptrdiff_t e = system->start[i]; e < system->start[i + 1]; e++)
                    to[i] = scalar_multiply_add(system->weight[e], from[system->column[e]], to[i]);
            }
            if (j < r) table[BLOCK + j][PLACE(t)] = to[r];
            for (int s = 0; j == r && s + t < BLOCK; s++) table[s][PLACE(s + t)] = to[r];
            for (int i = 0; i < r; i++)
                from[i] = table[j < r ? BLOCK + j : BLOCK - 1 - t][BLOCK + i] = to[i];
            from[r] = 0;
        }
    }
    /* An input moves the outputs as the one four steps before it does, so both share a vector. */
    Vec on_outputs[BLOCK], now[BLOCKED_STATE / 4];
    UNROLLED for (int t = 0; t < BLOCK; t++) on_outputs[t] = load(table[t] + (direction > 0) * 4);
    UNROLLED for (int v = 0; v < vectors; v++)
        now[v] = load_first(state + 4 * v, (int)smaller(4, r - 4 * v));
    ptrdiff_t done = 0;
    for (; done + BLOCK <= n; done += BLOCK) {
        const ptrdiff_t first = direction > 0 ? done : n - BLOCK - done;
        const int early = direction < 0, late = direction > 0;
        Vec sum[(BLOCK + BLOCKED_STATE) / 4];
        UNROLLED for (int v = 0; v < 2 + vectors; v++) sum[v] = splat(0);
        UNROLLED for (int t = 0; t < BLOCK; t++) {
            const Vec input = splat(in[first + PLACE(t)]);
            if (t < 4) sum[early] = multiply_add(input, on_outputs[t + 4], sum[early]);
            sum[late] = multiply_add(input, on_outputs[t], sum[late]);
            UNROLLED for (int v = 2; v < 2 + vectors; v++)
                sum[v] = multiply_add(input, load(table[t] + 4 * v), sum[v]);
        }
        UNROLLED for (int j = 0; j < r; j++) {
            const Vec entry = splat_lane(now[j / 4], j % 4);
            UNROLLED for (int v = 0; v < 2 + vectors; v++)
                sum[v] = multiply_add(entry, load(table[BLOCK + j] + 4 * v), sum[v]);
        }
        UNROLLED for (int v = 0; v < 2; v++) store(out + first + 4 * v, sum[v]);
        UNROLLED for (int v = 0; v < vectors; v++) now[v] = sum[2 + v];
    }
#undef PLACE
    UNROLLED for (int v = 0; v < vectors; v++)
        store_first(state + 4 * v, now[v], (int)smaller(4, r - 4 * v));
    return done;
}

/* [x_{t+1}; out_t] = system [x_t; in_t], for each column. in_t and out_t are d rows of their
 * matrices, which may be the same. `state` and `spare` have system->size contiguous rows; the
 * first rows of `state` hold x, before and after. */
static void state_recursion(const Sparse *system, ptrdiff_t d, const Mat *in, const Mat *out,
                            double *state, double *spare, int direction) {
    const ptrdiff_t n = in->rows / d, lanes = in->cols, r = system->size - d;
    double *from = state, *to = spare;
    if (lanes == 1 && d == 1 && in->rs == 1 && out->rs == 1 && r > 0 && r <= BLOCKED_STATE &&
        n >= WORTH_A_TABLE) {
        ptrdiff_t done;
#define BLOCKS(size) \
    done = direction > 0 ? state_by_blocks(1, size, system, n, in->a, out->a, state) \
                         : state_by_blocks(-1, size, system, n, in->a, out->a, state)
        WITH_WIDTH(r, BLOCKS)
#undef BLOCKS
        const ptrdiff_t first = direction > 0 ? done : 0;
        const Mat rest = {in->a + first, n - done, 1, 1, 1};
        const Mat written = {out->a + first, n - done, 1, 1, 1};
        state_recursion(system, d, &rest, &written, state, spare, direction);
        return;
    }
    if (lanes == 1 && system->size <= SMALL_SYSTEM) {
#define SMALL(rows) \
    if (system->size == rows) small_recursion(rows, system, d, in, out, state, direction);
        SMALL(1) SMALL(2) SMALL(3) SMALL(4) SMALL(5) SMALL(6)
#undef SMALL
        return;
    }
    for (ptrdiff_t step = 0; step < n; step++) {
        const ptrdiff_t first = d * (direction > 0 ? step : n - 1 - step);
        for (ptrdiff_t i = 0; i < d; i++)
            for (ptrdiff_t j = 0; j < lanes; j++)
                from[(r + i) * lanes + j] = in->a[(first + i) * in->rs + j];
        for (ptrdiff_t j = 0; j < lanes; j += 8) {
#define ROWS(width) sparse_rows(width, system, to + j, from + j, lanes)
            WITH_WIDTH(lanes - j, ROWS)
#undef ROWS
        }
        for (ptrdiff_t i = 0; i < d; i++)
            for (ptrdiff_t j = 0; j < lanes; j++)
                out->a[(first + i) * out->rs + j] = to[(r + i) * lanes + j];
        double *used = from;
        from = to;
        to = used;
    }
    if (from != state)
        for (ptrdiff_t i = 0; i < r * lanes; i++) state[i] = from[i];
}

/* x = Phi x + weight gain. Phi shifts the first `lags` entries up, and feeds them with the sum of
 * the `poles` entries from `first_pole` on, each of which shrinks by its own share, -loss. */
static void advance_sum(ptrdiff_t lags, ptrdiff_t first_pole, ptrdiff_t poles, const double *loss,
                        double *x, double weight, const double *gain) {
    const Vec factor = splat(weight);
    Vec sum[2] = {splat(0), splat(0)};
    double lanes[4], *slow = x + first_pole;
    ptrdiff_t i = 0;
    for (; i + 8 <= poles; i += 8) {
        UNROLLED for (int v = 0; v < 2; v++) {
            const Vec old = load(slow + i + 4 * v);
            const Vec pushed = multiply_add(factor, load(gain + first_pole + i + 4 * v), old);
            store(slow + i + 4 * v, multiply_add(load(loss + i + 4 * v), old, pushed));
            sum[v] = add(sum[v], old);
        }
    }
    store(lanes, add(sum[0], sum[1]));
    double total = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
    for (; i < poles; i++) {
        total += slow[i];
        slow[i] += loss[i] * slow[i] + weight * gain[first_pole + i];
    }
    for (i = 0; i + 4 < lags; i += 4)
        store(x + i, multiply_add(factor, load(gain + i), load(x + i + 1)));
    for (; i + 1 < lags; i++) x[i] = scalar_multiply_add(weight, gain[i], x[i + 1]);
    x[i] = scalar_multiply_add(weight, gain[i], total);
}
