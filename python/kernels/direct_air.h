/* The direct loops for AMPT on temperature and pressure, and on humidity if it is perturbed too.
 * While they compute one block, they fetch the next. */
#ifndef AMPT_KERNELS_DIRECT_AIR_H
#define AMPT_KERNELS_DIRECT_AIR_H

#include "direct.h"
#include "humidity.h"
#include "pressure.h"

INLINE int is_direct_state(const pass *s, const channel *c, int type) {
    return only_adds_rate(s, c) && writes_full_value(c) && has_rows_of(&c->out, type);
}

/* These loops go row by row, so on short rows their remainders cost more than buffers would. */
INLINE int repays_direct_air(const sweep *w, ptrdiff_t width) {
    if (width >= LONG_ROW) return 1;
    return width >= 2 * PIECE && (width % PIECE == 0 || w->level_axis == ALONG_ROW);
}

/* Whether these loops serve the sweep. */
INLINE int is_direct_air(const pass *s) {
    const sweep *w = s->sweep;
    const channel *t = &w->field, *p = &w->pressure, *qv = &w->humidity;
    const int type = t->out.type;
    if (!present(&p->out) || w->saturation_limiter) return 0;
    if (!is_direct_state(s, t, type) || !has_rows_of_rates(s, t)) return 0;
    if (!is_direct_state(s, p, type)) return 0;
    return !present(&qv->out) ||
           (is_direct_state(s, qv, type) && has_rows_of_rates(s, qv) && !present(&w->qv_sat));
}

/* As `block_read` and `find_ampt_rate`, but they fetch nothing ahead. */
INLINE const double *flat_values(double *buffer, const view *v, const block *b) {
    return is_flat(v, b, REAL64) ? (double *)first_point(v, b) : block_copy(buffer, v, b);
}

INLINE const float *flat_rates(float *buffer, const pass *s, const channel *c) {
    const block *b = &s->block;
    const int parts = rate_parts(c);
    if (parts == 1 && is_flat(&c->ampt[0], b, REAL32)) return (float *)first_point(&c->ampt[0], b);
    for (ptrdiff_t r = 0, at = 0; r < b->rows; r++, at += b->length) {
        const rates rate = rates_of(c, s, r, parts);
        EACH(i, b->length) buffer[at + i] = rate_at(rate, i);
    }
    return buffer;
}

INLINE void add_humidity(const pass *s, int type) {
    SINGLES(rate_buffer);
    DOUBLES(qv_buffer);
    DOUBLES(t_buffer);
    DOUBLES(p_buffer);
    DOUBLES(qv_sat_buffer);
    const block *b = &s->block;
    const channel *c = &s->sweep->humidity;
    const float *rate = flat_rates(rate_buffer, s, c);
    const double *qv_sat = find_saturation(qv_sat_buffer, s, flat_values(qv_buffer, &c->out, b),
                                           rate, flat_values(t_buffer, &s->sweep->field.out, b),
                                           flat_values(p_buffer, &s->sweep->pressure.out, b));
    const double dt = s->dt, factor = inside(c), zero = opaque_zero();
    for (ptrdiff_t r = 0, at = 0; r < b->rows; r++, at += b->length) {
        const row qv = row_of(&c->out, s, r, type);
        const rates source = rates_of(c, s, r, rate_parts(c));
        EACH_FETCHING(i, b->length, (fetch(qv, i), fetch_rates(source, i)), {
            const double q = value_at(qv, i);
            const double headroom =
                qv_sat ? humidity_headroom(q, q, qv_sat[at + i], factor, zero) : room(0, q, zero);
            add_at(qv, i, cut_symmetrically(ampt_increment(rate[at + i], dt), headroom));
        });
    }
}

/* Row r lies on one level, and its columns have their place in `above` from `first` on. In a single
 * loop each point would be a long chain of steps, and the processor could overlap only a few. */
INLINE void add_on_level(const pass *s, int type, ptrdiff_t r, const float *rate, ptrdiff_t first) {
    SINGLES(warming);
    SINGLES(p_here);
    SINGLES(p_above);
    SINGLES(thickness);
    const channel *c = &s->sweep->field;
    const row t = row_of(&c->out, s, r, type), p = row_of(&s->sweep->pressure.out, s, r, type);
    const rates source = rates_of(c, s, r, rate_parts(c));
    const ptrdiff_t n = s->block.length;
    const double dt = s->dt;
    level_above *above = s->above;
    EACH_FETCHING(i, n, fetch(t, i), {
        const layer l = layer_between(value_at(p, i), above->p[first + i]);
        p_here[i] = l.p, p_above[i] = l.p_above, thickness[i] = l.thickness;
        above->p[first + i] = value_at(p, i);
        warming[i] = relative_warming(rate[i], (float)value_at(t, i));
        add_at(t, i, ampt_increment(rate[i], dt));
    });
    EACH_FETCHING(i, n, (fetch(p, i), fetch_rates(source, i)), {
        const layer l = {p_here[i], p_above[i], thickness[i]};
        above->integral[first + i] += layer_integral(warming[i], above->warming[first + i], l);
        above->warming[first + i] = warming[i];
    });
    EACH(i, n)
        add_at(p, i, ampt_increment(pressure_rate(p_here[i], above->integral[first + i]), dt));
}

/* Each row is a whole column. */
INLINE void add_on_columns(const pass *s, int type, const float *rate) {
    SINGLES(warming);
    SINGLES(p_rate);
    DOUBLES(p_buffer);
    const block *b = &s->block;
    const channel *c = &s->sweep->field;
    const view *pressure = &s->sweep->pressure.out;
    const double dt = s->dt;
    for (ptrdiff_t r = 0, at = 0; r < b->rows; r++, at += b->length) {
        const row t = row_of(&c->out, s, r, type);
        const rates source = rates_of(c, s, r, rate_parts(c));
        EACH_FETCHING(i, b->length, (fetch(t, i), fetch_rates(source, i)), {
            warming[at + i] = relative_warming(rate[at + i], (float)value_at(t, i));
            add_at(t, i, ampt_increment(rate[at + i], dt));
        });
    }
    sum_along_rows(p_rate, s, warming, flat_values(p_buffer, pressure, b));
    for (ptrdiff_t r = 0, at = 0; r < b->rows; r++, at += b->length) {
        const row p = row_of(pressure, s, r, type);
        EACH_FETCHING(i, b->length, fetch(p, i), add_at(p, i, ampt_increment(p_rate[at + i], dt)););
    }
}

/* Humidity comes first, since saturation is that of the unperturbed air. */
INLINE void add_to_air_directly(const pass *s, int type) {
    SINGLES(rate_buffer);
    const sweep *w = s->sweep;
    if (present(&w->humidity.out)) add_humidity(s, type);
    const float *rate = flat_rates(rate_buffer, s, &w->field);
    if (w->level_axis == ALONG_ROW) {
        add_on_columns(s, type, rate);
        return;
    }
    begin_at_top(s);
    for (ptrdiff_t r = 0, at = 0; r < s->block.rows; r++, at += s->block.length)
        add_on_level(s, type, r, rate + at, s->first_column + (w->level_axis == ROWS ? 0 : at));
}

#endif
