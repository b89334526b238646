/* Saturation and the limits of humidity, on one block. */
#ifndef AMPT_KERNELS_HUMIDITY_H
#define AMPT_KERNELS_HUMIDITY_H

#include "channel.h"
#include "formulas/saturation.h"

enum { STRETCH = 16 };   /* points whose saturation is computed or skipped together */
#define OUT_OF_REACH 2.0 /* kg/kg: stands for qv_sat where it cannot limit anything */

/* One loop for each formula: short loops let the processor work on many points at once. */
INLINE void compute_saturation(double *qv_sat, ptrdiff_t n, const double *t_or_theta,
                               const double *p, int is_theta) {
    DOUBLES(from_theta);
    DOUBLES(exponent);
    const double *t = is_theta ? from_theta : t_or_theta;
    if (is_theta)
        EACH(i, n) from_theta[i] = temperature_from_theta(t_or_theta[i], p[i]);
    EACH(i, n) exponent[i] = tetens_exponent(t[i]);
    EACH(i, n) qv_sat[i] = saturation_humidity(exponent[i], p[i]);
}

/* Marks the points where the moistest value that AMPT could leave is surely below saturation.
 * Returns whether all are. */
INLINE int find_clear_air(int32_t *clear, const pass *s, const double *highest, const float *rate,
                          const double *t_or_theta, const double *p) {
    const float dt = (float)s->dt;
    SINGLES(t);
    int32_t all = 1;
    const int is_theta = s->sweep->potential_temperature;
    if (is_theta)
        EACH(i, s->n) t[i] = rough_temperature((float)t_or_theta[i], (float)p[i]);
    EACH(i, s->n) {
        const float moistest = (float)highest[i] + dt * __builtin_fabsf(rate[i]);
        all &= clear[i] = is_clear(moistest, is_theta ? t[i] : (float)t_or_theta[i], (float)p[i]);
    }
    return all;
}

INLINE int32_t all_of(const int32_t *flags, ptrdiff_t n) {
    int32_t all = 1;
    EACH(i, n) all &= flags[i];
    return all;
}

/* The formula is costly, and most air is far from saturation. So it is computed only near clouds.
 * Returns NULL if there are none in the block. */
INLINE const double *find_saturation(double *qv_sat, const pass *s, const double *highest,
                                     const float *rate, const double *t, const double *p) {
    const ptrdiff_t n = s->n;
    _Alignas(64) int32_t clear[BLOCK_POINTS];
    if (find_clear_air(clear, s, highest, rate, t, p)) return NULL;

    for (ptrdiff_t i = n; i % STRETCH; i++) clear[i] = 1;
    for (ptrdiff_t start = 0, stop = 0; start < n; start = stop += STRETCH) {
        while (stop < n && !all_of(clear + stop, STRETCH)) stop += STRETCH;
        if (stop > start)
            compute_saturation(qv_sat + start, (stop < n ? stop : n) - start, t + start, p + start,
                               s->sweep->potential_temperature);
    }
    EACH(i, n) qv_sat[i] = clear[i] ? OUT_OF_REACH : qv_sat[i];
    return qv_sat;
}

/* The saturation limiter. It does not act where `known`, if given, is false. */
INLINE void spare_saturated_air(change *x, const pass *s, const double *qv, const double *qv_sat,
                                const double *known) {
    EACH(i, s->n) {
        const int spared = is_saturated(qv[i], qv_sat[i]) & (!known || is_true(known[i]));
        x->rate_buffer[i] = spared ? 0 : x->rate[i];
        if (x->has_other) x->other[i] = spared ? 0 : x->other[i];
    }
    x->rate = x->rate_buffer;
}

/* AMPT's part keeps humidity between 0 and saturation, and SPPT's keeps it from going negative.
 * `qv_sat` is NULL where saturation is out of reach. */
INLINE void limit_humidity(change *x, const pass *s, const extremes *e, const double *qv_sat) {
    const double dt = s->dt, factor = inside(x->channel), zero = opaque_zero();
    if (x->has_ampt)
        EACH(i, s->n) {
            const double headroom =
                qv_sat ? humidity_headroom(e->lowest[i], e->highest[i], qv_sat[i], factor, zero)
                       : room(0, e->lowest[i], zero);
            x->ampt[i] = cut_symmetrically(ampt_increment(x->rate[i], dt), headroom);
        }
    combine_within_bounds(x, s, e);
    if (x->has_other)
        EACH(i, s->n) x->increment[i] = keep_non_negative(x->increment[i], e->lowest[i], zero);
}

#endif
