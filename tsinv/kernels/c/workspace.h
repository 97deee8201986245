/* Scratch memory for one kernel call, and the way out of it when something fails.
 *
 * Memory is taken like a stack, from chunks that outlive the call, so a repeated call allocates
 * nothing. Kernels own nothing else, which is what lets `fail` jump straight back to `attempt`.
 */
#ifndef TSINV_WORKSPACE_H
#define TSINV_WORKSPACE_H

#include <Python.h>
#include <math.h>
#include <setjmp.h>
#include <stdint.h>

#include "loops.h"

#ifdef TSINV_X86
#include <xmmintrin.h>
#endif
#ifdef __linux__
#include <sys/mman.h>
#endif

/* Under AddressSanitizer every block is fenced, as a block from malloc would be. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define FENCE 4
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, bytes) ((void)0)
#define FENCE 0
#endif

typedef enum {
    SUCCESS,
    NOT_STATIONARY,
    NOT_POSITIVE,
    IMPRECISE,
    UNDETERMINED,
    TOO_LARGE,
    TOO_MANY_GAPS,
    INTERRUPTED
} Status;

enum { MAX_CHUNKS = 256 };
#define MAX_DOUBLES ((int64_t)1 << 30)
#define KEPT_DOUBLES ((int64_t)1 << 23)

/* In multiply-adds: about 2 ms of BLAS, or 50 ms of the slowest scalar loops. */
#define WORK_BETWEEN_SIGNALS 2e7

typedef struct {
    int chunk;
    ptrdiff_t used;
} Mark;

typedef struct Workspace {
    struct {
        void *block;
        double *start;
        ptrdiff_t size;
    } chunks[MAX_CHUNKS];
    int64_t held;
    Mark top;
    Mat upcoming;
    Status status;
    int failed;
    double allowance;
    unsigned int saved_mode;
    jmp_buf exit;
    struct Workspace *next_idle;
} Workspace;

/* Mark where `fail` returns to, with w->failed set. Nothing in between may hold a Python object.
 *
 * C defines setjmp only in a few places, and an assignment, which is what Cython makes of every
 * condition, is not among them. A statement of its own is (C11, 7.13.1.1), so this macro has no
 * value. After a failure, the caller must not read a local that it has assigned since. */
#define attempt(w) \
    do { \
        (w)->failed = 0; \
        (void)setjmp((w)->exit); \
    } while (0)

static inline void fail(Workspace *w, Status status) {
    w->status = status;
    w->failed = 1;
    longjmp(w->exit, 1);
}

/* Let Python's signal handlers run, with subnormal numbers as Python code expects them. What one of
 * them raises stays pending, for the entry point to return. */
static __attribute__((cold, noinline, unused)) void heed_signals(Workspace *w) {
    w->allowance = WORK_BETWEEN_SIGNALS;
#ifdef TSINV_X86
    const unsigned int mode = _mm_getcsr();
    _mm_setcsr(mode & ~_MM_FLUSH_ZERO_MASK);
#endif
    PyGILState_STATE state = PyGILState_Ensure();
    const int raised = PyErr_CheckSignals() < 0;
    PyGILState_Release(state);
#ifdef TSINV_X86
    _mm_setcsr(mode);
#endif
    if (raised) fail(w, INTERRUPTED);
}

/* Count work, so that Ctrl-C is heeded. Only the main thread runs handlers, so the others have an
 * endless allowance and never wait for the GIL here. */
static inline void spend(Workspace *w, double multiply_adds) {
    if ((w->allowance -= multiply_adds) < 0) heed_signals(w);
}

static inline void drop_chunk(Workspace *w, int i) {
    ASAN_UNPOISON_MEMORY_REGION(w->chunks[i].start, sizeof(double) * w->chunks[i].size);
    PyMem_RawFree(w->chunks[i].block);
    w->held -= w->chunks[i].size;
    w->chunks[i].block = w->chunks[i].start = NULL;
    w->chunks[i].size = 0;
}

static inline void next_chunk(Workspace *w, ptrdiff_t count) {
    const int i = w->top.chunk + (w->top.used > 0);
    if (i == MAX_CHUNKS) fail(w, TOO_LARGE);
    if (w->chunks[i].size < count) {
        drop_chunk(w, i);
        ptrdiff_t size = (ptrdiff_t)(w->held / 8) + 65536;
        if (size < count) size = count;
        if (w->held + size > MAX_DOUBLES) fail(w, TOO_LARGE);
        void *block = PyMem_RawMalloc(sizeof(double) * size + 64);
        if (block == NULL) fail(w, TOO_LARGE);
#ifdef MADV_HUGEPAGE
        /* Touching a long series page by page would cost more than filtering it. */
        if (size >= 1 << 19)
            madvise((void *)(((uintptr_t)block | 4095) + 1), 8 * size - 4096, MADV_HUGEPAGE);
#endif
        w->chunks[i].block = block;
        w->chunks[i].start = (double *)(((uintptr_t)block | 63) + 1);
        w->chunks[i].size = size;
        w->held += size;
        ASAN_POISON_MEMORY_REGION(w->chunks[i].start, sizeof(double) * size);
    }
    w->top.chunk = i;
    w->top.used = 0;
}

/* Room for rows * cols doubles, not cleared. */
static inline double *take(Workspace *w, ptrdiff_t rows, ptrdiff_t cols) {
    if ((double)rows * (double)cols > (double)MAX_DOUBLES) fail(w, TOO_LARGE);
    const ptrdiff_t count = ((rows * cols + 3) & ~(ptrdiff_t)3) + FENCE;
    if (w->top.used + count >= w->chunks[w->top.chunk].size) next_chunk(w, count + 4);
    double *block = w->chunks[w->top.chunk].start + w->top.used;
    w->top.used += count;
    ASAN_POISON_MEMORY_REGION(block, sizeof(double) * count);
    ASAN_UNPOISON_MEMORY_REGION(block, sizeof(double) * rows * cols);
    return block;
}

/* Decaying recursions pass through subnormal numbers, which cost some x86 processors a hundred
 * cycles each. For the length of a call, on the calling thread, such results become zero. */
static inline void begin_call(Workspace *w, int on_main_thread) {
    w->top.chunk = 0;
    w->top.used = 0;
    w->status = SUCCESS;
    w->allowance = on_main_thread ? WORK_BETWEEN_SIGNALS : INFINITY;
    w->upcoming.rows = 0;
#ifdef TSINV_X86
    w->saved_mode = _mm_getcsr();
    _mm_setcsr(w->saved_mode | _MM_FLUSH_ZERO_ON);
#endif
}

static inline void end_call(Workspace *w) {
#ifdef TSINV_X86
    _mm_setcsr(w->saved_mode);
#else
    (void)w;
#endif
}

static inline void trim(Workspace *w, int64_t doubles) {
    for (int i = MAX_CHUNKS - 1; i >= 0 && w->held > doubles; i--) drop_chunk(w, i);
}

#endif
