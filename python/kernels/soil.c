/* Soil temperature and water: only on land, and water only within its range. */
#include "channel.h"

/* A point outside its range is left alone, but not one that the host's rounding put there. */
INLINE void keep_in_range(ptrdiff_t n, double *restrict increment, const double *water,
                          const double *wilting_point, const double *field_capacity,
                          const double *thickness, double inside) {
    const double zero = opaque_zero();
    EACH(i) {
        const double driest = wilting_point[i] * thickness[i], w = water[i];
        const double wettest = field_capacity[i] * thickness[i], margin = wettest * (1 - inside);
        const double up = larger(wettest - w - margin, zero),
                     down = smaller(driest - w + margin, zero);
        const double limited = larger(smaller(increment[i], up), down);
        increment[i] = (w >= driest - margin) & (w <= wettest + margin) ? limited : 0;
    }
}

VECTORISED static void perturb_soil(const pass *s) {
    const sweep *w = s->sweep;
    const channel *c = &w->field;
    const ptrdiff_t n = points_in(&s->block);
    const float *rate = ampt_rate(s, c);
    const double *once = present(&c->once) ? loaded(s, SPARE, &c->once) : NULL;
    double *restrict increment = over_step(s, INCREMENT, rate);
    note_wanted(s, rate, once);
    add_to(n, increment, once);
    if (present(&w->thickness)) /* the air's buffers are free */
        keep_in_range(n, increment, loaded(s, QV, &c->state), loaded(s, P, &w->wilting_point),
                      loaded(s, QV_SAT, &w->field_capacity), loaded(s, SPARE, &w->thickness),
                      inside(c));
    const double *land = loaded(s, T, &w->land);
    EACH(i) increment[i] = land[i] >= 0.5 ? increment[i] : 0;
    deliver_limited(s, c, increment, land);
}

void soil_block(const pass *s) { perturb_soil(s); }
