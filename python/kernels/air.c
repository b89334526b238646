/* Temperature, humidity and pressure, which depend on each other and so share a sweep. */
#include "humidity.h"

enum { STRETCH = 16 }; /* points whose saturation is computed or skipped together */
#define OUT_OF_REACH 2.0

/* Where no limit can bind, qv_sat is left at a value that none reaches: the same bits result. */
INLINE void find_saturation(const pass *s, const float *rate) {
    const ptrdiff_t n = points_in(&s->block);
    const int has_theta = s->sweep->potential_temperature;
    const float *qv = s->narrow[NARROW_QV], *p = s->narrow[NARROW_P], dt = (float)s->dt;
    const float *t = s->narrow[has_theta ? WARMING : NARROW_T];
    int32_t *restrict clear = (int32_t *)s->wide[SPARE];
    double *qv_sat = s->wide[QV_SAT];
    if (has_theta) rough_temperature(n, s->narrow[WARMING], s->narrow[NARROW_T], p);
    int32_t all_clear = 1;
    EACH(i) all_clear &= clear[i] = is_clear(qv[i], rate[i], dt, t[i], p[i]);
    EACH(i) qv_sat[i] = OUT_OF_REACH;
    if (all_clear) return;

    for (ptrdiff_t i = n; i % STRETCH; i++) clear[i] = 1;
    for (ptrdiff_t start = 0, at = 0; start < n; at += STRETCH) {
        int32_t skip = 1;
        if (at < n)
            for (int i = 0; i < STRETCH; i++) skip &= clear[at + i];
        if (!skip) continue;
        const ptrdiff_t count = (at < n ? at : n) - start;
        const double *exact_t = s->wide[T] + start, *exact_p = s->wide[P] + start;
        if (count && has_theta) temperature_from_theta(count, qv_sat + start, exact_t, exact_p);
        if (count) saturation_humidity(count, qv_sat + start, has_theta ? qv_sat + start : exact_t, exact_p);
        start = at + STRETCH;
    }
}

INLINE void perturb_humidity(const pass *s, const float *rate) {
    const channel *c = &s->sweep->humidity;
    const ptrdiff_t n = points_in(&s->block);
    const double *qv = s->wide[QV], *qv_sat = s->wide[QV_SAT];
    double *sppt = sppt_increment(s, c), *increment = present(&c->ampt[0]) ? s->wide[INCREMENT] : sppt;
    note_wanted(s, rate, sppt);
    if (sppt && s->sweep->saturation_limiter) zero_where_saturated(n, sppt, qv, qv_sat);
    if (present(&c->ampt[0])) {
        cut_to_headroom(n, increment, rate, s->dt, qv, qv_sat, inside(c));
        add_to(n, increment, sppt);
    }
    if (sppt) keep_non_negative(n, increment, qv);
    deliver_limited(s, c, increment, NULL);
}

/* Leaves (dT / dt) / T in WARMING. */
INLINE void perturb_temperature(const pass *s) {
    const channel *c = &s->sweep->field;
    const ptrdiff_t n = points_in(&s->block);
    const double *qv = s->wide[QV], *qv_sat = s->wide[QV_SAT];
    float *restrict rate = ampt_rate(s, c), *restrict warming = s->narrow[WARMING];
    const float *t = s->narrow[NARROW_T];
    double *sppt = sppt_increment(s, c);
    note_wanted(s, rate, sppt);
    if (s->sweep->saturation_limiter) {
        EACH(i) rate[i] = qv[i] >= qv_sat[i] ? 0 : rate[i];
        if (sppt) zero_where_saturated(n, sppt, qv, qv_sat);
    }
    if (s->sweep->columns) EACH(i) warming[i] = rate[i] / t[i];
    deliver(s, c, rate, sppt);
}

/* One layer of the trapezoidal integral of (dT / T) d ln p. */
INLINE float layer(float warming, float warming_above, float p, float p_above, double thickness) {
    return (warming + warming_above) * half_log_ratio(p, p_above, (float)thickness);
}

#define SWAP(type, a, b) do { type held = a; a = b; b = held; } while (0)

/* Levels are planes, and the buffers named ABOVE carry the plane before. */
INLINE void integrate_across_planes(pass *s, float *restrict rate) {
    const ptrdiff_t n = points_in(&s->block);
    const double *exact = s->wide[P], *exact_above = s->wide[P_ABOVE];
    const float *p = s->narrow[NARROW_P], *p_above = s->narrow[NARROW_P_ABOVE];
    const float *warming = s->narrow[WARMING], *above = s->narrow[WARMING_ABOVE];
    float *restrict integral = s->narrow[INTEGRAL];
    if (s->block.plane == 0) {
        EACH(i) rate[i] = integral[i] = 0;
    } else {
        NO_ALIASING EACH(i) {
            integral[i] -= layer(warming[i], above[i], p[i], p_above[i], exact[i] - exact_above[i]);
            rate[i] = p[i] * integral[i];
        }
    }
    SWAP(double *, s->wide[P], s->wide[P_ABOVE]);
    SWAP(float *, s->narrow[NARROW_P], s->narrow[NARROW_P_ABOVE]);
    SWAP(float *, s->narrow[WARMING], s->narrow[WARMING_ABOVE]);
}

/* Each row is a column. Only the running sum is scalar. */
INLINE void integrate_along_rows(const pass *s, float *restrict rate) {
    const ptrdiff_t n = points_in(&s->block), length = s->block.length;
    const ptrdiff_t down = s->sweep->columns == TOP_STARTS_ROW ? 1 : -1;
    const double *exact = s->wide[P];
    const float *p = s->narrow[NARROW_P], *warming = s->narrow[WARMING];
    NO_ALIASING for (ptrdiff_t i = down > 0; i < n - (down < 0); i++)
        rate[i] = layer(warming[i], warming[i - down], p[i], p[i - down], exact[i] - exact[i - down]);
    for (ptrdiff_t row = 0; row < s->block.rows; row++) {
        float *top = rate + row * length + (down > 0 ? 0 : length - 1), integral = *top = 0;
#pragma GCC unroll 4
        for (ptrdiff_t k = 1; k < length; k++) top[k * down] = integral -= top[k * down];
    }
    EACH(i) rate[i] *= p[i];
}

VECTORISED static void perturb_air(pass *s) {
    const sweep *w = s->sweep;
    const view none = {0};
    const block *b = &s->block;
    double *spare = s->wide[SPARE];
    if (present(&w->field.state))
        block_load_full(s->wide[T], s->narrow[NARROW_T], &w->field.state, &w->theta_ref, b, spare);
    if (present(&w->pressure.state))
        block_load_full(s->wide[P], s->narrow[NARROW_P], &w->pressure.state, &w->p_ref, b, spare);
    if (present(&w->humidity.state)) {
        block_load_full(s->wide[QV], s->narrow[NARROW_QV], &w->humidity.state, &none, b, spare);
        const float *rate = ampt_rate(s, &w->humidity);
        if (present(&w->qv_sat)) loaded(s, QV_SAT, &w->qv_sat);
        else if (present(&w->humidity.ampt[0]) || w->saturation_limiter) find_saturation(s, rate);
        if (present(&w->humidity.out)) perturb_humidity(s, rate);
    }
    if (present(&w->field.out)) perturb_temperature(s);
    if (w->columns) {
        float *rate = s->narrow[RATE];
        if (w->columns == TOP_IS_FIRST_PLANE) integrate_across_planes(s, rate);
        else integrate_along_rows(s, rate);
        note_wanted(s, rate, NULL);
        deliver(s, &w->pressure, rate, NULL);
    }
}

void air_block(pass *s) { perturb_air(s); }
