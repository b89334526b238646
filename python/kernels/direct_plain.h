/* The direct loops for a field that depends on no other, and gets either AMPT or SPPT. They need no
 * buffers, so their block is a whole plane. */
#ifndef AMPT_KERNELS_DIRECT_PLAIN_H
#define AMPT_KERNELS_DIRECT_PLAIN_H

#include "direct.h"
#include "formulas/limits.h"

/* Whether the field has SPPT of one process and nothing else, in rows that suit. Along a row either
 * the pattern or the taper changes. */
INLINE int has_rows_of_sppt(const pass *s, const channel *c) {
    if (c->sppt_count != 1 || present(&c->ampt[0]) || !goes_as_proposed(s, c)) return 0;
    const view *pattern = c->sppt_pattern, *taper = &c->sppt_taper;
    return has_rows_of(c->sppt_tendency, c->out.type) &&
           ((has_rows_of(pattern, REAL64) && !taper->stride[ALONG_ROW]) ||
            (has_rows_of(taper, REAL64) && !pattern->stride[ALONG_ROW]));
}

/* The sweep's only field, if these loops serve it, or else NULL. SPPT alone does not tie humidity
 * to saturation. */
INLINE const channel *direct_plain_field(const pass *s) {
    const sweep *w = s->sweep;
    const channel *c = w->kind == ALONE ? &w->field : &w->humidity;
    if (!has_rows_of(&c->out, REAL64) && !has_rows_of(&c->out, REAL32)) return NULL;
    if (w->kind == ALONE) return has_rows_of_rates(s, c) || has_rows_of_sppt(s, c) ? c : NULL;
    const int is_alone = !present(&w->field.out) && !w->saturation_limiter;
    return is_alone && writes_full_value(c) && has_rows_of_sppt(s, c) ? c : NULL;
}

INLINE void add_ampt(const pass *s, const channel *c, int type, int parts) {
    const double dt = c->to_rate ? 1 : s->dt;
    for (ptrdiff_t r = 0; r < s->block.rows; r++) {
        const row out = row_of(&c->out, s, r, type);
        const rates rate = rates_of(c, s, r, parts);
        EACH_FETCHING(i, s->block.length, (fetch(out, i), fetch_rates(rate, i)),
                      add_at(out, i, ampt_increment(rate_at(rate, i), dt)););
    }
}

INLINE void add_sppt(const pass *s, const channel *c, int type, int row_is_column) {
    const double dt = s->dt, weight = c->to_rate ? 1 / dt : 1, zero = opaque_zero();
    const int is_humidity = c == &s->sweep->humidity;
    for (ptrdiff_t r = 0; r < s->block.rows; r++) {
        const row out = row_of(&c->out, s, r, type);
        const row tendency = row_of(c->sppt_tendency, s, r, type);
        const row patterns = row_of(c->sppt_pattern, s, r, REAL64);
        const row tapers = row_of(&c->sppt_taper, s, r, REAL64);
        const double first_pattern = value_at(patterns, 0), first_taper = value_at(tapers, 0);
        EACH_FETCHING(i, s->block.length, (fetch(out, i), fetch(tendency, i)), {
            const double pattern = row_is_column ? first_pattern : value_at(patterns, i);
            const double taper = row_is_column ? value_at(tapers, i) : first_taper;
            const double dx = sppt_increment(sppt_rate(pattern, value_at(tendency, i)), taper, dt);
            if (is_humidity) add_at(out, i, keep_non_negative(dx, value_at(out, i), zero));
            else add_at(out, i, weight * dx);
        });
    }
}

/* Each call has constants of its own, and so compiles to a loop without choices. */
INLINE void add_directly(const pass *s, const channel *c, int type) {
    if (c->sppt_count && c->sppt_taper.stride[ALONG_ROW]) add_sppt(s, c, type, 1);
    else if (c->sppt_count) add_sppt(s, c, type, 0);
    else if (rate_parts(c) == 3) add_ampt(s, c, type, 3);
    else if (rate_parts(c) == 2) add_ampt(s, c, type, 2);
    else add_ampt(s, c, type, 1);
}

#endif
