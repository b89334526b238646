/* The two schemes at one point, before any limit. Sections are those of the paper: Tsyrulnikov,
 * Astakhova and Gayfulin (2023), Tellus A 75. */
#ifndef AMPT_KERNELS_INCREMENTS_H
#define AMPT_KERNELS_INCREMENTS_H

#include "../common.h"

/* AMPT's rate between two snapshots of the pattern, in the field's unit per second. */
INLINE float blended_rate(float now, float next, const float weights[2]) {
    return weights[0] * now + weights[1] * next;
}

/* AMPT (section 2.3.1): dX = dt kappa P xi, in the field's unit. `rate` is kappa P xi with the
 * taper, which Python multiplies out when a pattern or a scaling is renewed. dt is in seconds. */
INLINE double ampt_increment(float rate, double dt) { return dt * (double)rate; }

/* SPPT (section 2.1): dX = dt taper sum(pattern tendency), in the field's unit. The sum runs over
 * the physical processes. `pattern` is the clipped kappa xi, and `tendency` is per second. */
INLINE double sppt_term(double pattern, double tendency) { return pattern * tendency; }
INLINE double sppt_increment(double sum_of_terms, double taper, double dt) {
    return sum_of_terms * (dt * taper);
}

#endif
