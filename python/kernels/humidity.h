/* Saturation, and the limits of humidity, on flat arrays of n points. */
#ifndef AMPT_KERNELS_HUMIDITY_H
#define AMPT_KERNELS_HUMIDITY_H

#include "channel.h"
#include "elementary.h"

#define EPSILON (287.05 / 461.51)
#define R_OVER_CP (287.05 / 1005.0)
#define TETENS_PRESSURE 610.78
#define TETENS_SLOPE 17.2693882
#define TRIPLE_POINT 273.16
#define TETENS_POLE 35.86

/* T = theta (p / 1000 hPa)^(R / cp) */
INLINE void temperature_from_theta(ptrdiff_t n, double *restrict t, const double *theta,
                                   const double *p) {
    EACH(i) t[i] = theta[i] * exp_double(R_OVER_CP * log_double(p[i] * 1e-5));
}

/* The same to 0.001 K, for pressures from 0.1 to 2000 hPa. */
INLINE void rough_temperature(ptrdiff_t n, float *restrict t, const float *theta, const float *p) {
    EACH(i) {
        const float x = (float)(R_OVER_CP / 16) * log_float(p[i] * 1e-5f);
        const float root = 1 + x * (1 + x * (0.5f + x * (1.0f / 6 + x * (1.0f / 24))));
        const float square = root * root, fourth = square * square, eighth = fourth * fourth;
        t[i] = theta[i] * (eighth * eighth);
    }
}

/* Tetens' formula over water. `t` may be `qv_sat`. */
INLINE void saturation_humidity(ptrdiff_t n, double *qv_sat, const double *t, const double *p) {
    EACH(i) qv_sat[i] = larger(TETENS_SLOPE * (t[i] - TRIPLE_POINT) / (t[i] - TETENS_POLE), -600);
    EACH(i) {
        const double e = smaller(TETENS_PRESSURE * exp_double(qv_sat[i]), p[i]);
        qv_sat[i] = EPSILON * e / (p[i] - (1 - EPSILON) * e);
    }
}

/* Whether qv + |increment| is surely below saturation, at a tenth of the formula's cost. It tests
 * ln(q p / (epsilon e0)) < Tetens' exponent. A number's bits, read as an integer, are its binary
 * logarithm less at most 0.087, so points below 92 % of saturation pass. */
INLINE int32_t is_clear(float qv, float rate, float dt, float t, float p) {
    const float most = qv + dt * __builtin_fabsf(rate), ln_epsilon_e0 = 5.9398927f;
    const float logarithm = (float)(int32_t)float_bits(most * p) * (float)(LN2 * 0x1p-23) -
                            ((float)(LN2 * (127 - 0.087)) + ln_epsilon_e0 - 0.015f);
    return (logarithm * (t - (float)TETENS_POLE) <
            (float)TETENS_SLOPE * (t - (float)TRIPLE_POINT)) &
           (most < 0.5f);
}

INLINE void zero_where_saturated(ptrdiff_t n, double *restrict increment, const double *qv,
                                 const double *qv_sat) {
    EACH(i) increment[i] = qv[i] >= qv_sat[i] ? 0 : increment[i];
}

INLINE double within(double value, double bound) { return larger(smaller(value, bound), -bound); }

/* The same bound for either sign, so the cut adds no bias. `inside` is just under 1, and keeps
 * the result below saturation when it is rounded to the host's precision. */
INLINE void cut_to_headroom(ptrdiff_t n, double *restrict increment, const float *rate, double dt,
                            const double *qv, const double *qv_sat, double inside) {
    const double zero = opaque_zero();
    EACH(i) {
        const double headroom = larger(smaller(qv[i], qv_sat[i] * inside - qv[i]), zero);
        increment[i] = within(dt * (double)rate[i], headroom);
    }
}

/* The same, where saturation is out of reach. */
INLINE void cut_to_humidity(ptrdiff_t n, double *restrict increment, const float *rate, double dt,
                            const double *qv) {
    const double zero = opaque_zero();
    EACH(i) increment[i] = within(dt * (double)rate[i], larger(qv[i], zero));
}

INLINE void keep_non_negative(ptrdiff_t n, double *restrict increment, const double *qv) {
    const double zero = opaque_zero();
    EACH(i) increment[i] = larger(increment[i], -larger(qv[i], zero));
}

#endif
