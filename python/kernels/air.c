/* Temperature, humidity and pressure, which depend on each other and so share a sweep. */
#include "humidity.h"
#include "pressure.h"

/* The full values on one block, before any of them is perturbed. `t` may be theta. */
typedef struct {
    DOUBLES(t);
    DOUBLES(p);
    DOUBLES(qv);
    DOUBLES(qv_sat_buffer);
    const double *qv_sat; /* NULL where saturation sets no limit */
} air;

/* Finds qv_sat on the way, also where humidity is only read. */
INLINE void perturb_humidity(const pass *s, air *a) {
    const sweep *w = s->sweep;
    const channel *c = &w->humidity;
    extremes e;
    change x;
    propose(&x, s, c);
    find_extremes(&e, s, c, load_state(a->qv, s, c));
    if (present(&w->qv_sat)) a->qv_sat = block_load(a->qv_sat_buffer, &w->qv_sat, &s->block);
    else if (present(&c->ampt[0]) || w->saturation_limiter)
        a->qv_sat = find_saturation(a->qv_sat_buffer, s, e.highest, x.rate, a->t, a->p);
    if (!present(&c->out)) return;
    if (a->qv_sat && w->saturation_limiter) spare_saturated_air(&x, s, a->qv, a->qv_sat, NULL);
    limit_humidity(&x, s, &e, a->qv_sat);
    deliver_limited(&x, s);
}

/* A masked humidity or pressure leaves it unknown whether the air is saturated. Returns NULL if it
 * is known everywhere. */
INLINE const double *where_saturation_is_known(double *known, const pass *s) {
    DOUBLES(qv_buffer);
    DOUBLES(p_buffer);
    const sweep *w = s->sweep;
    const double *of_qv = load_mask(qv_buffer, s, &w->humidity);
    const double *of_p = present(&w->qv_sat) ? NULL : load_mask(p_buffer, s, &w->pressure);
    if (!of_qv && !of_p) return NULL;
    EACH(i, s->n) known[i] = (!of_qv || is_true(of_qv[i])) && (!of_p || is_true(of_p[i]));
    return known;
}

INLINE void perturb_temperature(change *x, const pass *s, const air *a) {
    DOUBLES(known);
    propose(x, s, &s->sweep->field);
    if (a->qv_sat && s->sweep->saturation_limiter)
        spare_saturated_air(x, s, a->qv, a->qv_sat, where_saturation_is_known(known, s));
    limit_and_deliver(x, s, a->t);
}

/* Pressure follows AMPT's part of the temperature's change, as the limits have left it. */
INLINE void perturb_pressure(const pass *s, air *a, const change *of_t) {
    const channel *c = &s->sweep->pressure;
    SINGLES(warming);
    EACH(i, s->n) warming[i] = relative_warming(of_t->rate[i], (float)a->t[i]);
    if (of_t->mask) EACH(i, s->n) warming[i] = is_true(of_t->mask[i]) ? warming[i] : 0;
    change x;
    begin_change(&x, s, c);
    if (s->sweep->level_axis == ALONG_ROW) integrate_along_rows(x.rate, s, warming, a->p, x.mask);
    else integrate_across(x.rate, s, warming, a->p, x.mask);
    note_wanted(&x, s);
    limit_and_deliver(&x, s, a->p);
}

VECTORISED static void perturb_air(const pass *s) {
    const sweep *w = s->sweep;
    air a;
    change of_t;
    a.qv_sat = NULL;
    if (present(&w->field.state)) load_state(a.t, s, &w->field);
    if (present(&w->pressure.state)) load_state(a.p, s, &w->pressure);
    if (present(&w->humidity.state)) perturb_humidity(s, &a);
    if (!present(&w->field.out)) return;
    perturb_temperature(&of_t, s, &a);
    if (present(&w->pressure.out)) perturb_pressure(s, &a, &of_t);
}

void air_block(const pass *s) { perturb_air(s); }
