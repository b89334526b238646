/* The limits on an increment at one point. All numbers are in the field's own unit.
 *
 * A host that is given a rate adds its own tendencies in the same step. So a limit must hold for
 * two values of the field, x and x + dt tendency, and the formulas take the `lowest` and the
 * `highest` of them. Without a tendency both are x.
 *
 * `inside` is a factor just under 1. It draws a limit in by a few of the host's rounding errors,
 * so that the rounded result obeys it too. `zero` is 0; see opaque_zero. */
#ifndef AMPT_KERNELS_LIMITS_H
#define AMPT_KERNELS_LIMITS_H

#include "../common.h"

/* How far the host's own x + dt (sum of tendencies) may lie from the exact one. `travel` is
 * dt sum|tendency|. Rounding cannot err by more than was added, so a tendency that leads away
 * from a limit never tightens it. */
INLINE double tendency_error(double x, double travel, double relative_error) {
    return smaller(relative_error * (__builtin_fabs(x) + travel), travel);
}

/* The room between two numbers: max(0, to - from). A point that is already past a limit has none,
 * so it is neither pushed further nor pulled back. */
INLINE double room(double from, double to, double zero) { return larger(to - from, zero); }

/* The paper's symmetric truncation (section 2.4.2) to [-headroom, headroom]. It treats both signs
 * alike, so the increment keeps its mean of zero. */
INLINE double cut_symmetrically(double increment, double headroom) {
    return larger(smaller(increment, headroom), -headroom);
}

/* The plain truncation to [-down, up]. */
INLINE double truncated(double increment, double down, double up) {
    return larger(smaller(increment, up), -down);
}

/* The headroom of humidity, in kg/kg (c in section 2.4.2): max(0, min(qv, qv_sat - qv)). */
INLINE double humidity_headroom(double lowest, double highest, double qv_sat, double inside,
                                double zero) {
    return larger(smaller(lowest, qv_sat * inside - highest), zero);
}

/* No scheme makes humidity negative: max(increment, -max(qv, 0)). */
INLINE double keep_non_negative(double increment, double lowest, double zero) {
    return larger(increment, -larger(lowest, zero));
}

/* qv >= qv_sat: there the saturation limiter (section 2.7.3) leaves T and qv unperturbed. */
INLINE int is_saturated(double qv, double qv_sat) { return qv >= qv_sat; }

/* Soil water (section 2.4.3, equation 15): the increment is truncated so that
 *
 *     wilting_point <= water / thickness <= field_capacity.
 *
 * Water and the layer's thickness are in metres, and the two limits are volume fractions. A point
 * outside that range is left alone, but not one that only the host's rounding put there. */
INLINE double keep_in_soil_range(double increment, double water, double lowest, double highest,
                                 double wilting_point, double field_capacity, double thickness,
                                 double inside, double zero) {
    const double driest = wilting_point * thickness, wettest = field_capacity * thickness;
    const double margin = wettest * (1 - inside);
    const double limited = truncated(increment, room(margin, lowest - driest, zero),
                                     room(margin, wettest - highest, zero));
    return (water >= driest - margin) & (water <= wettest + margin) ? limited : 0;
}

#endif
