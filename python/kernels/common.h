#ifndef AMPT_KERNELS_COMMON_H
#define AMPT_KERNELS_COMMON_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "kernels.h"

/* The loader picks the widest clone that the processor runs. All give the same bits, because
 * nothing is contracted or reordered and no function of libm is approximated by the compiler. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(AMPT_NO_CLONES)
#define CHOOSES_VECTORS
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

#define INLINE static inline __attribute__((always_inline))

/* No iteration of the next loop reads what another writes. */
#ifdef __clang__
#define NO_ALIASING _Pragma("clang loop vectorize(assume_safety)")
#else
#define NO_ALIASING _Pragma("GCC ivdep")
#endif

/* Compilers would unroll so short a loop first, and then vectorise it badly. */
#ifdef __clang__
#define KEEP_ROLLED _Pragma("clang loop unroll(disable)")
#else
#define KEEP_ROLLED _Pragma("GCC unroll 1")
#endif

#define DEFINE_BIT_CAST(name, to, from)                                                            \
    INLINE to name(from value) {                                                                   \
        to result;                                                                                 \
        memcpy(&result, &value, sizeof result);                                                    \
        return result;                                                                             \
    }
DEFINE_BIT_CAST(float_bits, uint32_t, float)
DEFINE_BIT_CAST(bits_float, float, uint32_t)
DEFINE_BIT_CAST(double_bits, uint64_t, double)
DEFINE_BIT_CAST(bits_double, double, uint64_t)

INLINE ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }
INLINE ptrdiff_t greatest(ptrdiff_t a, ptrdiff_t b) { return a > b ? a : b; }
INLINE double smaller(double a, double b) { return a < b ? a : b; }
INLINE double larger(double a, double b) { return a > b ? a : b; }

/* A compiler that sees the 0 in larger(x, 0) turns a chain of minima and maxima into many masks. */
INLINE double opaque_zero(void) {
    static const volatile double zero = 0;
    return zero;
}

#endif
