/* The inner loops, over a type Vec of four doubles that the including file defines.
 *
 * `direction` is +1 for a filter and -1 for its adjoint, which runs from the last row back.
 * INLINE functions get literal sizes from their callers, so that their loops unroll.
 */

#if defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#endif

INLINE ptrdiff_t smaller(ptrdiff_t x, ptrdiff_t y) { return x < y ? x : y; }

#include "products.h"
#include "lag_sums.h"
#include "recursions.h"

const Loops LOOPS = {
    LOOPS_NAME, dot, scale, add_wide, double_small, product, lag_sum, row_recursion,
    state_recursion, advance_sum,
};
