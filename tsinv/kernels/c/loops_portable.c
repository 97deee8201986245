/* The loops in plain C, and the choice between the two builds. */
#include "loops.h"

#define INLINE static inline __attribute__((always_inline))

typedef struct {
    double v[4];
} Vec;

#define EACH_LANE(value) \
    Vec r; \
    for (int i = 0; i < 4; i++) r.v[i] = (value); \
    return r

INLINE Vec splat(double x) { EACH_LANE(x); }
INLINE Vec load(const double *p) { EACH_LANE(p[i]); }
INLINE Vec load_first(const double *p, int count) { EACH_LANE(i < count ? p[i] : 0.0); }
INLINE Vec splat_lane(Vec x, int lane) { return splat(x.v[lane]); }
INLINE Vec add(Vec x, Vec y) { EACH_LANE(x.v[i] + y.v[i]); }
INLINE Vec multiply_add(Vec x, Vec y, Vec z) { EACH_LANE(x.v[i] * y.v[i] + z.v[i]); }
INLINE double scalar_multiply_add(double x, double y, double z) { return x * y + z; }
INLINE void store_first(double *p, Vec x, int count) {
    for (int i = 0; i < 4; i++)
        if (i < count) p[i] = x.v[i];
}
INLINE void store(double *p, Vec x) { store_first(p, x, 4); }
INLINE void prefetch(const double *p) { (void)p; }

#define LOOPS portable_loops
#define LOOPS_NAME "portable"
#include "loops_body.h"

#ifdef TSINV_X86
extern const Loops avx2_loops;

static int has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

const Loops *fastest_loops(void) { return has_avx2() ? &avx2_loops : &portable_loops; }
#else
const Loops *fastest_loops(void) { return &portable_loops; }
#endif
