/* The inner loops, over a type Vec of four doubles that the including file defines.
 *
 * `direction` is +1 for a filter and -1 for its adjoint, which runs from the last row back.
 * INLINE functions get literal sizes from their callers, so that their loops unroll.
 */

/* Run `call(width)` with a literal width from 1 to 8. */
#define WITH_WIDTH(width, call) \
    switch (width) { \
    case 1: call(1); break; \
    case 2: call(2); break; \
    case 3: call(3); break; \
    case 4: call(4); break; \
    case 5: call(5); break; \
    case 6: call(6); break; \
    case 7: call(7); break; \
    default: call(8); \
    }

#include "products.h"
#include "wide.h"
#include "lag_sums.h"
#include "recursions.h"

const Loops LOOPS = {
    LOOPS_NAME, dot, scale, wide_row, double_small, product, substitute, lag_sum, row_recursion,
    state_recursion, advance_sum,
};
