/* Saturation at one point, for the humidity limit of the paper's section 2.4.2, which gives no
 * formula for it. Temperatures are in K, pressures in Pa, and humidities in kg/kg. */
#ifndef AMPT_KERNELS_SATURATION_H
#define AMPT_KERNELS_SATURATION_H

#include "../elementary.h"

#define EPSILON (287.05 / 461.51) /* the gas constant of dry air over that of vapour */
#define R_OVER_CP (287.05 / 1005.0)
#define TETENS_PRESSURE 610.78
#define TETENS_SLOPE 17.2693882
#define TRIPLE_POINT 273.16
#define TETENS_POLE 35.86

/* T = theta (p / 1000 hPa)^(R / cp) */
INLINE double temperature_from_theta(double theta, double p) {
    return theta * exp_double(R_OVER_CP * log_double(p * 1e-5));
}

/* The same to 0.001 K, for pressures from 0.1 to 2000 hPa: a short series for the 16th root of
 * the power, squared four times. */
INLINE float rough_temperature(float theta, float p) {
    const float x = (float)(R_OVER_CP / 16) * log_float(p * 1e-5f);
    const float root = 1 + x * (1 + x * (0.5f + x * (1.0f / 6 + x * (1.0f / 24))));
    const float square = root * root, fourth = square * square, eighth = fourth * fourth;
    return theta * (eighth * eighth);
}

/* Tetens' formula over water is e = 610.78 Pa exp(17.27 (T - 273.16) / (T - 35.86)). This is its
 * exponent, kept within the range of exp_double. */
INLINE double tetens_exponent(double t) {
    return larger(TETENS_SLOPE * (t - TRIPLE_POINT) / (t - TETENS_POLE), -600);
}

/* qv_sat = epsilon e / (p - (1 - epsilon) e). High up, e is capped at p, which makes qv_sat 1. */
INLINE double saturation_humidity(double exponent, double p) {
    const double e = smaller(TETENS_PRESSURE * exp_double(exponent), p);
    return EPSILON * e / (p - (1 - EPSILON) * e);
}

/* Whether the humidity q is surely below saturation, at a tenth of the formula's cost. It tests
 * ln(q p / (epsilon 610.78 Pa)) < Tetens' exponent. A number's bits, read as an integer, are its
 * binary logarithm less at most 0.087, so points below 92 % of saturation pass. */
INLINE int32_t is_clear(float q, float t, float p) {
    const float ln_epsilon_e0 = 5.9398927f;
    const float logarithm = (float)(int32_t)float_bits(q * p) * (float)(LN2 * 0x1p-23) -
                            ((float)(LN2 * (127 - 0.087)) + ln_epsilon_e0 - 0.015f);
    return (logarithm * (t - (float)TETENS_POLE) <
            (float)TETENS_SLOPE * (t - (float)TRIPLE_POINT)) &
           (q < 0.5f);
}

#endif
