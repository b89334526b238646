/* The pressure perturbation that balances a temperature perturbation (the paper's section 2.4.1):
 *
 *     dp / p = -integral of (dT / T) d ln p, from the top of the model down.
 *
 * T is in K, or is theta, and p is in Pa. With dT per second, dp is per second too. */
#ifndef AMPT_KERNELS_HYDROSTATIC_H
#define AMPT_KERNELS_HYDROSTATIC_H

#include "../elementary.h"

/* Stands for the pressure above the top level, where the integral has not begun. */
#define NO_LEVEL 0.0

/* The integrand, dT / T. At a fixed pressure it equals d(theta) / theta. */
INLINE float relative_warming(float t_rate, float t) { return t_rate / t; }

/* The pressures at two levels. Their difference is taken before they are rounded. */
typedef struct {
    float p, p_above, thickness;
} layer;

INLINE layer layer_between(double p, double p_above) {
    return (layer){(float)p, (float)p_above, (float)(p - p_above)};
}

/* The integral from one level to the next, by the trapezoidal rule:
 * (warming + warming_above) / 2 * ln(p / p_above). */
INLINE float layer_integral(float warming, float warming_above, layer l) {
    const float half_log = half_log_ratio(l.p, l.p_above, l.thickness);
    return l.p_above > (float)NO_LEVEL ? (warming + warming_above) * half_log : 0;
}

/* dp = -p * integral, in Pa per second. `integral` is the sum of the layers above. */
INLINE float pressure_rate(double p, float integral) { return (float)p * -integral; }

#endif
