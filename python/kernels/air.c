/* Temperature, humidity and pressure, which depend on each other and so share a sweep. */
#include "humidity.h"

enum { STRETCH = 16 }; /* points whose saturation is computed or skipped together */
#define OUT_OF_REACH 2.0

/* Fills QV_SAT, unless saturation is out of reach in the whole block. Where no limit can bind it
 * puts a value that none reaches, which gives the same bits. */
INLINE int find_saturation(const pass *s, const float *rate) {
    const ptrdiff_t n = points_in(&s->block);
    const int has_theta = s->sweep->potential_temperature;
    const float *qv = s->narrow[NARROW_QV], *p = s->narrow[NARROW_P], dt = (float)s->dt;
    const float *t = s->narrow[has_theta ? WARMING : NARROW_T];
    int32_t *restrict clear = (int32_t *)s->wide[SPARE];
    double *qv_sat = s->wide[QV_SAT];
    if (has_theta) rough_temperature(n, s->narrow[WARMING], s->narrow[NARROW_T], p);
    fetcher ahead = {0};
    will_fetch(&ahead, &s->sweep->humidity.state, &s->next_block);
    will_fetch(&ahead, &s->sweep->humidity.ampt[0], &s->next_block);
    EACH_FETCHING(i, &ahead) clear[i] = is_clear(qv[i], rate[i], dt, t[i], p[i]);
    int32_t all_clear = 1;
    EACH(i) all_clear &= clear[i];
    if (all_clear) return 0;

    if (!present(&s->sweep->theta_ref)) loaded(s, T, &s->sweep->field.state);
    EACH(i) qv_sat[i] = OUT_OF_REACH;
    for (ptrdiff_t i = n; i % STRETCH; i++) clear[i] = 1;
    for (ptrdiff_t start = 0, at = 0; start < n; at += STRETCH) {
        int32_t skip = 1;
        if (at < n)
            for (int i = 0; i < STRETCH; i++) skip &= clear[at + i];
        if (!skip) continue;
        const ptrdiff_t count = (at < n ? at : n) - start;
        const double *exact_t = s->wide[T] + start, *exact_p = s->wide[P] + start;
        if (count && has_theta) temperature_from_theta(count, qv_sat + start, exact_t, exact_p);
        if (count)
            saturation_humidity(count, qv_sat + start, has_theta ? qv_sat + start : exact_t,
                                exact_p);
        start = at + STRETCH;
    }
    return 1;
}

INLINE void perturb_humidity(const pass *s, const float *rate, const double *qv_sat) {
    const channel *c = &s->sweep->humidity;
    const ptrdiff_t n = points_in(&s->block);
    const double *qv = s->wide[QV];
    double *sppt = sppt_increment(s, c),
           *increment = present(&c->ampt[0]) ? s->wide[INCREMENT] : sppt;
    note_wanted(s, rate, sppt);
    if (sppt && qv_sat && s->sweep->saturation_limiter) zero_where_saturated(n, sppt, qv, qv_sat);
    if (present(&c->ampt[0])) {
        if (!qv_sat) cut_to_humidity(n, increment, rate, s->dt, qv);
        else cut_to_headroom(n, increment, rate, s->dt, qv, qv_sat, inside(c));
        add_to(n, increment, sppt);
    }
    if (sppt) keep_non_negative(n, increment, qv);
    deliver_limited(s, c, increment, NULL);
}

/* Leaves AMPT's part, as limited, in RATE. */
INLINE void perturb_temperature(const pass *s, const double *qv_sat) {
    const channel *c = &s->sweep->field;
    const ptrdiff_t n = points_in(&s->block);
    const double *qv = s->wide[QV];
    float *restrict rate = ampt_rate(s, c);
    double *sppt = sppt_increment(s, c);
    note_wanted(s, rate, sppt);
    if (qv_sat && s->sweep->saturation_limiter) {
        EACH(i) rate[i] = qv[i] >= qv_sat[i] ? 0 : rate[i];
        if (sppt) zero_where_saturated(n, sppt, qv, qv_sat);
    }
    deliver(s, c, rate, sppt);
}

/* One layer of the trapezoidal integral of (dT / T) d ln p. */
INLINE float layer(float warming, float warming_above, float p, float p_above, double thickness) {
    return (warming + warming_above) * half_log_ratio(p, p_above, (float)thickness);
}

#define SWAP(type, a, b)                                                                           \
    do {                                                                                           \
        type held = a;                                                                             \
        a = b;                                                                                     \
        b = held;                                                                                  \
    } while (0)

/* Both integrals turn the rate of temperature into that of pressure.
 * Here levels are planes, and the buffers named ABOVE carry the plane before. */
INLINE void integrate_across_planes(pass *s, float *restrict rate, fetcher *ahead) {
    const ptrdiff_t n = points_in(&s->block);
    const double *exact = s->wide[P], *exact_above = s->wide[P_ABOVE];
    const float *p = s->narrow[NARROW_P], *p_above = s->narrow[NARROW_P_ABOVE];
    const float *t = s->narrow[NARROW_T];
    float *restrict warming = s->narrow[WARMING_ABOVE], *restrict integral = s->narrow[INTEGRAL];
    if (s->block.plane == 0) {
        EACH(i) warming[i] = rate[i] / t[i];
        EACH(i) rate[i] = integral[i] = 0;
    } else {
        EACH_FETCHING(i, ahead) {
            const float above = warming[i];
            warming[i] = rate[i] / t[i];
            integral[i] -= layer(warming[i], above, p[i], p_above[i], exact[i] - exact_above[i]);
            rate[i] = p[i] * integral[i];
        }
    }
    SWAP(double *, s->wide[P], s->wide[P_ABOVE]);
    SWAP(float *, s->narrow[NARROW_P], s->narrow[NARROW_P_ABOVE]);
}

/* Each row is a column. Only the running sum is scalar. */
INLINE void integrate_along_rows(const pass *s, float *restrict rate, fetcher *ahead) {
    const ptrdiff_t n = points_in(&s->block), length = s->block.length;
    const ptrdiff_t down = s->sweep->columns == TOP_STARTS_ROW ? 1 : -1;
    const double *exact = s->wide[P];
    const float *p = s->narrow[NARROW_P], *t = s->narrow[NARROW_T];
    float *restrict warming = s->narrow[WARMING];
    EACH(i) warming[i] = rate[i] / t[i];
    EACH_FETCHING(i, ahead) /* a top reads its neighbour in the scratch, and is then set to 0 */
        rate[i] =
            layer(warming[i], warming[i - down], p[i], p[i - down], exact[i] - exact[i - down]);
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
    const double *qv_sat = NULL;  /* stays so where saturation sets no limit */
    if (present(&w->field.state)) /* real64 temperatures are needed only near saturation */
        block_load_full(present(&w->theta_ref) ? s->wide[T] : NULL, s->narrow[NARROW_T],
                        &w->field.state, &w->theta_ref, b, spare);
    if (present(&w->pressure.state))
        block_load_full(s->wide[P], s->narrow[NARROW_P], &w->pressure.state, &w->p_ref, b, spare);
    if (present(&w->humidity.state)) {
        block_load_full(s->wide[QV], s->narrow[NARROW_QV], &w->humidity.state, &none, b, spare);
        const float *rate = ampt_rate(s, &w->humidity);
        const int needs_saturation = present(&w->humidity.ampt[0]) || w->saturation_limiter;
        if (present(&w->qv_sat)) qv_sat = loaded(s, QV_SAT, &w->qv_sat);
        else if (needs_saturation && find_saturation(s, rate)) qv_sat = s->wide[QV_SAT];
        if (present(&w->humidity.out)) perturb_humidity(s, rate, qv_sat);
    }
    if (present(&w->field.out)) perturb_temperature(s, qv_sat);
    if (w->columns) {
        float *rate = s->narrow[RATE];
        fetcher ahead = {0};
        will_fetch(&ahead, &w->field.state, &s->next_block);
        will_fetch(&ahead, &w->field.ampt[0], &s->next_block);
        will_fetch(&ahead, &w->pressure.state, &s->next_block);
        will_fetch(&ahead, &w->p_ref, &s->next_block);
        if (w->columns == TOP_IS_FIRST_PLANE) integrate_across_planes(s, rate, &ahead);
        else integrate_along_rows(s, rate, &ahead);
        note_wanted(s, rate, NULL);
        deliver(s, &w->pressure, rate, NULL);
    }
}

void air_block(pass *s) { perturb_air(s); }
