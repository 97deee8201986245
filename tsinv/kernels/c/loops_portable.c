/* The loops for any processor, and the choice among the builds. */
#include "loops.h"

#define INLINE static inline __attribute__((always_inline))

/* Every 64-bit processor has registers for two doubles. */
typedef double Pair __attribute__((vector_size(16)));

typedef struct {
    Pair half[2];
} Vec;

#define LANE(x, i) (x).half[(i) / 2][(i) % 2]
#define BY_HALVES(x, sign, y) (Vec){{x.half[0] sign y.half[0], x.half[1] sign y.half[1]}}

INLINE Vec splat(double x) { return (Vec){{{x, x}, {x, x}}}; }
INLINE Vec load(const double *p) { return (Vec){{{p[0], p[1]}, {p[2], p[3]}}}; }
INLINE Vec load_first(const double *p, int count) {
    return (Vec){{{p[0], count > 1 ? p[1] : 0}, {count > 2 ? p[2] : 0, count > 3 ? p[3] : 0}}};
}
INLINE Vec splat_lane(Vec x, int lane) { return splat(LANE(x, lane)); }
INLINE Vec add(Vec x, Vec y) { return BY_HALVES(x, +, y); }
INLINE Vec subtract(Vec x, Vec y) { return BY_HALVES(x, -, y); }
INLINE Vec multiply(Vec x, Vec y) { return BY_HALVES(x, *, y); }
INLINE Vec multiply_add(Vec x, Vec y, Vec z) { return add(multiply(x, y), z); }
INLINE Vec product_error(Vec x, Vec y, Vec rounded) {
    double errors[4];
    for (int i = 0; i < 4; i++)
        errors[i] = __builtin_fma(LANE(x, i), LANE(y, i), -LANE(rounded, i));
    return load(errors);
}
INLINE double scalar_multiply_add(double x, double y, double z) { return x * y + z; }
INLINE void store_first(double *p, Vec x, int count) {
    if (count > 1) __builtin_memcpy(p, &x.half[0], sizeof(Pair));
    if (count > 3) __builtin_memcpy(p + 2, &x.half[1], sizeof(Pair));
    if (count % 2) p[count - 1] = LANE(x, count - 1);
}
INLINE void store(double *p, Vec x) { store_first(p, x, 4); }
INLINE void prefetch(const double *p) { (void)p; }

#define LOOPS portable_loops
#define LOOPS_NAME "portable"
#include "loops_body.h"

Loops fastest_loops(int lanes) {
    Loops loops = portable_loops;
#ifdef TSINV_X86
    const int has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (lanes < 4 || !has_avx2) return loops;
    loops = avx2_loops;
    if (lanes < 8 || !__builtin_cpu_supports("avx512f")) return loops;
    loops.name = "avx512", loops.product = avx512_product;
#endif
    return loops;
}
