/* Logarithm and exponential without branches or tables: they vectorise, and give the same bits
 * with every libm. Arguments are positive normal numbers; others give nonsense, but no fault. */
#ifndef AMPT_KERNELS_ELEMENTARY_H
#define AMPT_KERNELS_ELEMENTARY_H

#include "common.h"

#define LN2 0.6931471805599453

/* ln(a / b) / 2. Given a - b from before they were rounded, it is precise however close they are.
 */
INLINE float half_log_ratio(float a, float b, float difference) {
    const uint32_t octaves = (float_bits(a) - float_bits(b) + (1u << 22)) & 0xff800000u;
    const float near = bits_float(float_bits(b) + octaves);
    const float z = (difference + (b - near)) / (a + near), w = z * z;
    const float series = 1 + w * (1.0f / 3 + w * (0.1999f + w * 0.1497f)); /* fitted to |z| < 0.2 */
    return (float)(int32_t)octaves * (float)(LN2 * 0x1p-24) + z * series;
}

INLINE float log_float(float x) {
    const int32_t octaves = (int32_t)(float_bits(x) - 0x3f3504f3u) >> 23; /* from sqrt(1/2) */
    const float mantissa = bits_float(float_bits(x) - ((uint32_t)octaves << 23));
    const float z = (mantissa - 1.0f) / (mantissa + 1.0f), w = z * z;
    return (float)octaves * (float)LN2 +
           z * (2.0f + w * (2.0f / 3 + w * (2.0f / 5 + w * (2.0f / 7))));
}

INLINE double log_double(double x) {
    const uint64_t biased = (double_bits(x) + 0x00095f619980c433u) >> 52; /* from sqrt(1/2) */
    const double octaves = bits_double(biased | 0x4330000000000000u) - (0x1p52 + 1023);
    const double mantissa = bits_double(double_bits(x) - ((biased - 1023) << 52));
    const double z = (mantissa - 1) / (mantissa + 1), w = z * z, w2 = w * w, w4 = w2 * w2;
    const double low = (2 + w * (2.0 / 3)) + w2 * (2.0 / 5 + w * (2.0 / 7));
    const double high = (2.0 / 9 + w * (2.0 / 11)) + w2 * (2.0 / 13 + w * (2.0 / 15));
    return octaves * LN2 + z * (low + w4 * (high + w4 * (2.0 / 17)));
}

/* Good to 1e-14 for |x| < 20, and defined for |x| < 700. */
INLINE double exp_double(double x) {
    const double rounder = 0x1.8p52, shifted = x * (1 / LN2) + rounder;
    const double r = x - (shifted - rounder) * LN2, r2 = r * r, r4 = r2 * r2;
    const double low = (1 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
    const double middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    const double high =
        (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
    return (low + r4 * (middle + r4 * high)) * bits_double((double_bits(shifted) + 1023) << 52);
}

#endif
