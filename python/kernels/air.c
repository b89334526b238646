/* Temperature, humidity and pressure, which depend on each other and so share a sweep. */
#include "direct_air.h"
#include "humidity.h"
#include "pressure.h"

/* The full values on one block, before any of them is perturbed. `t` may be theta. */
typedef struct {
    const double *t, *p, *qv;
    const double *qv_sat; /* NULL where saturation sets no limit */
    DOUBLES(t_buffer);
    DOUBLES(p_buffer);
    DOUBLES(qv_buffer);
    DOUBLES(qv_sat_buffer);
} air;

/* Finds qv_sat on the way, also where humidity is only read. */
INLINE void change_humidity(change *x, const pass *s, air *a) {
    const sweep *w = s->sweep;
    const channel *c = &w->humidity;
    extremes e;
    propose(x, s, c);
    find_extremes(&e, s, c, a->qv);
    if (present(&w->qv_sat)) a->qv_sat = block_read(a->qv_sat_buffer, &w->qv_sat, &s->block);
    else if (present(&c->ampt[0]) || present(&c->once) || w->saturation_limiter)
        a->qv_sat = find_saturation(a->qv_sat_buffer, s, e.highest, x->rate, a->t, a->p);
    if (!present(&c->out)) return;
    if (a->qv_sat && w->saturation_limiter) spare_saturated_air(x, s, a->qv, a->qv_sat, NULL);
    limit_humidity(x, s, &e, a->qv_sat);
}

/* A masked humidity or pressure leaves it unknown whether the air is saturated. Returns NULL if it
 * is known everywhere. */
INLINE const double *where_saturation_is_known(double *known, const pass *s) {
    DOUBLES(qv_buffer);
    DOUBLES(p_buffer);
    const sweep *w = s->sweep;
    const double *of_qv = read_mask(qv_buffer, s, &w->humidity);
    const double *of_p = present(&w->qv_sat) ? NULL : read_mask(p_buffer, s, &w->pressure);
    if (!of_qv && !of_p) return NULL;
    EACH(i, s->n) known[i] = (!of_qv || is_true(of_qv[i])) && (!of_p || is_true(of_p[i]));
    return known;
}

INLINE void change_temperature(change *x, const pass *s, const air *a) {
    DOUBLES(known);
    propose(x, s, &s->sweep->field);
    if (a->qv_sat && s->sweep->saturation_limiter)
        spare_saturated_air(x, s, a->qv, a->qv_sat, where_saturation_is_known(known, s));
    limit_to_bounds(x, s, a->t);
}

/* Pressure follows AMPT's part of the temperature's change, as the limits have left it. */
INLINE void change_pressure(change *x, const pass *s, const air *a, const change *of_t) {
    SINGLES(t_rate);
    DOUBLES(t);
    propose(x, s, &s->sweep->pressure);
    columns c = {of_t->rate, a->t, a->p, x->mask};
    if (of_t->mask) { /* a masked point may hold anything, and counts as a warming of 0 / 1 */
        EACH(i, s->n) t_rate[i] = is_true(of_t->mask[i]) ? c.t_rate[i] : 0;
        EACH(i, s->n) t[i] = is_true(of_t->mask[i]) ? c.t[i] : 1;
        c.t_rate = t_rate, c.t = t;
    }
    if (s->sweep->level_axis == ALONG_ROW) integrate_along_rows(x->rate_buffer, s, c);
    else integrate_across(x->rate_buffer, s, c);
    x->rate = x->rate_buffer;
    note_wanted(x, s);
    limit_to_bounds(x, s, a->p);
}

VECTORISED static void perturb_air(const pass *s) {
    const sweep *w = s->sweep;
    const int has_t = present(&w->field.out), has_p = has_t && present(&w->pressure.out);
    air a;
    change qv, t, p;
    a.t = read_state(a.t_buffer, s, &w->field);
    a.p = read_state(a.p_buffer, s, &w->pressure);
    a.qv = read_state(a.qv_buffer, s, &w->humidity);
    a.qv_sat = NULL;

    /* The limiter needs saturation first. Otherwise humidity comes last, which is faster: the
     * pressure integral has enough to compute while t and p arrive from memory. */
    if (a.qv && w->saturation_limiter) change_humidity(&qv, s, &a);
    if (has_t) change_temperature(&t, s, &a);
    if (has_p) change_pressure(&p, s, &a, &t);
    if (a.qv && !w->saturation_limiter) change_humidity(&qv, s, &a);

    /* Only now, since `a` may point into the very arrays that are written. */
    if (a.qv && present(&w->humidity.out)) deliver_limited(&qv, s);
    if (has_t) deliver(&t, s);
    if (has_p) deliver(&p, s);
}

VECTORISED static void perturb_air_directly(const pass *s) {
    if (s->sweep->field.out.type == REAL64) add_to_air_directly(s, REAL64);
    else add_to_air_directly(s, REAL32);
}

void air_block(const pass *s) { perturb_air(s); }
void direct_air_block(const pass *s) { perturb_air_directly(s); }
