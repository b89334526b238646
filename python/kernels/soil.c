/* Soil temperature and water: only on land, and water only within its range. */
#include "channel.h"

INLINE void limit_water(change *x, const pass *s, const double *water, const extremes *e) {
    READ(wilting_point, &s->sweep->wilting_point, &s->block);
    READ(field_capacity, &s->sweep->field_capacity, &s->block);
    READ(thickness, &s->sweep->thickness, &s->block);
    const double factor = inside(x->channel), zero = opaque_zero();
    EACH(i, s->n)
        x->increment[i] =
            keep_in_soil_range(x->increment[i], water[i], e->lowest[i], e->highest[i],
                               wilting_point[i], field_capacity[i], thickness[i], factor, zero);
}

/* The plan has the initial change of the soil moisture index, times the layer's thickness. The
 * index runs from the wilting point to the field capacity (the paper's equations 17 to 19). */
INLINE void convert_initial_water(change *x, const pass *s) {
    READ(wilting_point, &s->sweep->wilting_point, &s->block);
    READ(field_capacity, &s->sweep->field_capacity, &s->block);
    EACH(i, s->n) x->other[i] *= field_capacity[i] - wilting_point[i];
    note_wanted(x, s);
}

INLINE void mask_the_sea(change *x, const pass *s) {
    READ(land, &s->sweep->land, &s->block);
    EACH(i, s->n) x->mask_buffer[i] = !x->mask || is_true(x->mask[i]) ? land[i] : 0;
    x->mask = x->mask_buffer;
}

VECTORISED static void perturb_soil(const pass *s) {
    const channel *c = &s->sweep->field;
    const int is_water = present(&s->sweep->thickness);
    DOUBLES(state_buffer);
    extremes e;
    change x;
    propose(&x, s, c);
    if (is_water && present(&c->once)) convert_initial_water(&x, s);
    mask_the_sea(&x, s);
    const double *state = is_water || c->bounded ? read_state(state_buffer, s, c) : NULL;
    if (state) find_extremes(&e, s, c, state);
    take_ampt(&x, s);
    combine_within_bounds(&x, s, &e);
    if (is_water) limit_water(&x, s, state, &e);
    deliver_limited(&x, s);
}

void soil_block(const pass *s) { perturb_soil(s); }
