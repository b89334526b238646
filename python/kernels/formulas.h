/* The physics of a step, on flat arrays of n points. */
#ifndef AMPT_KERNELS_FORMULAS_H
#define AMPT_KERNELS_FORMULAS_H

#include "elementary.h"

#define EPSILON (287.05 / 461.51)
#define R_OVER_CP (287.05 / 1005.0)
#define EACH(i) for (ptrdiff_t i = 0; i < n; i++)

/* T = theta (p / 1000 hPa)^(R / cp) */
INLINE void temperature_from_theta(ptrdiff_t n, double *restrict t, const double *theta,
                                   const double *p) {
    EACH(i) t[i] = theta[i] * exp_double(R_OVER_CP * log_double(p[i] * 1e-5));
}

/* Tetens' formula over water. `t` may be `qv_sat`. */
INLINE void saturation_humidity(ptrdiff_t n, double *qv_sat, const double *t, const double *p) {
    EACH(i) qv_sat[i] = larger(17.2693882 * (t[i] - 273.16) / (t[i] - 35.86), -600);
    EACH(i) {
        const double e = smaller(610.78 * exp_double(qv_sat[i]), p[i]);
        qv_sat[i] = EPSILON * e / (p[i] - (1 - EPSILON) * e);
    }
}

INLINE void zero_where_saturated(ptrdiff_t n, double *restrict increment, const double *qv,
                                 const double *qv_sat) {
    EACH(i) increment[i] = qv[i] >= qv_sat[i] ? 0 : increment[i];
}

/* The same bound for either sign, so the cut adds no bias. `inside` is just under 1, and keeps
 * the result below saturation when it is rounded to the host's precision. */
INLINE void cut_to_headroom(ptrdiff_t n, double *restrict increment, const double *qv,
                            const double *qv_sat, double inside) {
    EACH(i) {
        const double headroom = larger(smaller(qv[i], qv_sat[i] * inside - qv[i]), 0);
        increment[i] = larger(smaller(increment[i], headroom), -headroom);
    }
}

INLINE void keep_non_negative(ptrdiff_t n, double *restrict increment, const double *qv) {
    EACH(i) increment[i] = larger(increment[i], -larger(qv[i], 0));
}

/* A point outside its range is left alone. */
INLINE void keep_soil_water_in_range(ptrdiff_t n, double *restrict increment, const double *water,
                                     const double *wilting_point, const double *field_capacity,
                                     const double *thickness, double inside) {
    EACH(i) {
        const double driest = wilting_point[i] * thickness[i], w = water[i];
        const double wettest = field_capacity[i] * thickness[i];
        const double up = larger(wettest * inside - w, 0);
        const double down = smaller(driest * (2 - inside) + wettest * (1 - inside) - w, 0);
        const double limited = larger(smaller(increment[i], up), down);
        increment[i] = (w >= driest) & (w <= wettest) ? limited : 0;
    }
}

INLINE void relative_warming(ptrdiff_t n, float *restrict warming, const double *increment,
                             const double *t) {
    EACH(i) warming[i] = (float)increment[i] / (float)t[i];
}

/* One layer of the trapezoidal integral of (dT / T) d ln p. */
INLINE double layer_integral(float warming_below, float warming_above, double p_below,
                             double p_above) {
    return (double)(0.5f * (warming_below + warming_above) * log_ratio(p_below, p_above));
}

#endif
