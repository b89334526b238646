/* The two schemes at one point, before any limit. Sections are those of the paper: Tsyrulnikov,
 * Astakhova and Gayfulin (2023), Tellus A 75. */
#ifndef AMPT_KERNELS_INCREMENTS_H
#define AMPT_KERNELS_INCREMENTS_H

#include "../elementary.h"

/* AMPT's rate, linear in time between two snapshots of the pattern: w0 now + w1 next, in the
 * field's unit per second. */
INLINE float blended_rate(float now, float next, const float weights[2]) {
    return weights[0] * now + weights[1] * next;
}

/* AMPT (section 2.3.1, equation 10): dX = dt kappa P xi, in the field's unit, with dt in seconds.
 * P is the mean absolute physical tendency, and xi the random pattern. `rate` is kappa P xi with
 * the taper, which Python multiplies out when a pattern or a scaling is renewed. */
INLINE double ampt_increment(float rate, double dt) { return dt * (double)rate; }

/* SPPT (section 2.1, equation 6): dP = kappa xi P, in the field's unit per second. `pattern` is
 * the limited kappa xi, and P is the tendency of one physical process. */
INLINE double sppt_rate(double pattern, double tendency) { return pattern * tendency; }

/* The smooth limit on SPPT's pattern: tanh(x / 2), which lies between -1 and 1. */
INLINE double logit_limit(double x) {
    const double decay = exp_double(-smaller(__builtin_fabs(x), 100));
    return __builtin_copysign((1 - decay) / (1 + decay), x);
}

/* dX = dt taper sum(dP) over the processes, in the field's unit. The taper is from 0 to 1. */
INLINE double sppt_increment(double rate, double taper, double dt) { return rate * (dt * taper); }

/* X + dX. Subtracting the negated increment keeps the sign of a -0.0 when the increment is zero. */
INLINE double incremented(double value, double increment) { return value - (0.0 - increment); }

#endif
