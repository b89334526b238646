/* From the plan and the host's arrays to sweeps: which fields go together, and which way through
 * memory. All that is written here lies on the caller's stack. */
#include <stdlib.h>

#include "sweep.h"

/* One call of `apply`. */
typedef struct {
    const step_plan *plan;
    const field_arrays *arrays;
    ptrdiff_t first[2];
    double dt;
    tally *tallies;
    int sample;
} call;

enum { NO_FIELD = -1 };

static ptrdiff_t distance_in_memory(const field_arrays *a, int index) {
    const ptrdiff_t stride = a->out.stride[index];
    return a->shape[index] == 1 ? PTRDIFF_MAX : stride < 0 ? -stride : stride;
}

static void swap(int *a, int *b) {
    const int was = *a;
    *a = *b, *b = was;
}

static void follow_memory(sweep *w, const field_arrays *lead) {
    for (int axis = 0; axis < 3; axis++) w->index[axis] = axis, w->shape[axis] = lead->shape[axis];
    for (int turn = 0; turn < 3; turn++) {
        int *pair = w->index + turn % 2;
        if (distance_in_memory(lead, pair[0]) > distance_in_memory(lead, pair[1]))
            swap(pair, pair + 1);
    }
}

/* Pressure is integrated from the top down. Where levels rise, the views are turned over, except
 * along a row: a row that runs backward would not be vectorised. */
static void follow_columns(sweep *w, int levels_rise) {
    if (w->index[ALONG_ROW] == LEVEL && w->shape[LEVEL] > BLOCK_POINTS)
        swap(&w->index[ALONG_ROW], &w->index[ROWS]);
    while (w->index[w->level_axis] != LEVEL) w->level_axis++;
    w->upward = levels_rise && w->level_axis == ALONG_ROW;
    w->is_turned_over = levels_rise && w->level_axis != ALONG_ROW;
}

/* One of the host's arrays, on the sweep's axes. Views go by address: on a small rectangle, their
 * copies would cost a tenth of the time. */
INLINE void turn(view *to, const sweep *w, const view *v) {
    if (!(to->type = v->type)) return;
    to->data = v->data;
    for (int axis = 0; axis < 3; axis++) to->stride[axis] = v->stride[w->index[axis]];
    if (!to->stride[PLANES] && w->shape[w->index[PLANES]] == 1) /* a guess, only to fetch ahead */
        to->stride[PLANES] = labs(to->stride[ROWS]) * w->shape[w->index[ROWS]];
    if (w->is_turned_over) {
        to->data += (w->shape[LEVEL] - 1) * v->stride[LEVEL];
        to->stride[w->level_axis] = -v->stride[LEVEL];
    }
}

/* The same for one of the plan's arrays, which begin at the rank's first column. */
INLINE void place(view *to, const sweep *w, const view *v) {
    turn(to, w, v);
    if (present(v)) to->data += w->first[0] * v->stride[0] + w->first[1] * v->stride[1];
}

static int listed_views(const call *a, int field) {
    if (field == NO_FIELD) return 0;
    return 2 * a->plan->fields[field].sppt_count + a->arrays[field].host_tendency_count;
}

/* A field that is not perturbed may still be read, for another's sake. `room` has space for its
 * `listed_views`, and the rest of it is returned. */
static view *fill_channel(channel *c, const sweep *w, const call *a, int field, view *room) {
    if (field == NO_FIELD) return room;
    const field_plan *p = &a->plan->fields[field];
    const field_arrays *own = &a->arrays[field];
    turn(&c->out, w, &own->out);
    turn(&c->state, w, &own->state);
    turn(&c->reference, w, &own->reference);
    turn(&c->mask, w, &own->mask);
    turn(&c->sppt_taper, w, &p->sppt_taper);
    for (int part = 0; part < 3; part++) place(&c->ampt[part], w, &p->ampt[part]);
    place(&c->once, w, &p->once);
    if (present(&p->once))
        c->once.data += (p->once_depth - own->shape[LEVEL]) * p->once.stride[LEVEL];
    c->to_rate = own->to_rate, c->weights = p->weights;
    c->bounded = p->bounded && present(&own->state), c->lower = p->lower, c->upper = p->upper;
    c->tally = a->tallies ? &a->tallies[field] : NULL;
    c->sppt_count = p->sppt_count, c->host_tendency_count = own->host_tendency_count;
    c->sppt_pattern = room;
    for (int i = 0; i < p->sppt_count; i++) place(room++, w, &p->sppt_pattern[i]);
    c->sppt_tendency = room;
    for (int i = 0; i < p->sppt_count; i++) turn(room++, w, &own->sppt_tendency[i]);
    c->host_tendencies = room;
    for (int i = 0; i < own->host_tendency_count; i++) turn(room++, w, &own->host_tendencies[i]);
    return room;
}

/* The strides are primes, so that a sample seldom falls in step with the rows. */
static int sample_stride(ptrdiff_t points) {
    enum { LEAST_SAMPLE = 4000 };
    static const int strides[] = {37, 17, 7, 3, 1};
    const int *stride = strides;
    while (*stride > 1 && *stride > points / LEAST_SAMPLE) stride++;
    return *stride;
}

static int is_written(const call *a, int field) {
    return field != NO_FIELD && present(&a->arrays[field].out);
}

/* `field` is the temperature IN_AIR, and only there may `humidity` and `pressure` be given. */
static void sweep_over(const call *a, int kind, int field, int humidity, int pressure) {
    const int lead = is_written(a, field) ? field : humidity;
    if (!is_written(a, lead)) return;
    const step_plan *plan = a->plan;
    const field_arrays *own = &a->arrays[lead];
    sweep w = {
        .kind = kind,
        .section_count = plan->section_count,
        .sections = plan->sections,
        .first = {a->first[0], a->first[1]},
        .sample_stride = sample_stride(plan->columns * own->shape[LEVEL]),
        .potential_temperature =
            field != NO_FIELD && plan->fields[field].kind == POTENTIAL_TEMPERATURE,
        .saturation_limiter = plan->saturation_limiter,
    };
    follow_memory(&w, own);
    if (is_written(a, pressure)) follow_columns(&w, plan->levels_rise);

    view views[1 + listed_views(a, field) + listed_views(a, humidity) + listed_views(a, pressure)];
    view *room = fill_channel(&w.field, &w, a, field, views);
    room = fill_channel(&w.humidity, &w, a, humidity, room);
    fill_channel(&w.pressure, &w, a, pressure, room);
    if (humidity != NO_FIELD) turn(&w.qv_sat, &w, &a->arrays[humidity].qv_sat);
    turn(&w.land, &w, &own->land);
    turn(&w.wilting_point, &w, &own->wilting_point);
    turn(&w.field_capacity, &w, &own->field_capacity);
    turn(&w.thickness, &w, &plan->fields[lead].thickness);
    run_sweep(&w, a->dt, a->tallies != NULL, a->sample);
}

/* On the columns that the sweeps will reach, with any extra face. */
static void blend_patterns(const call *a) {
    const step_plan *plan = a->plan;
    section reach = {a->first[0], a->first[0], a->first[1], a->first[1]}, part;
    for (const field_arrays *own = a->arrays; own < a->arrays + plan->field_count; own++) {
        reach.i_stop = greatest(reach.i_stop, a->first[0] + own->shape[0]);
        reach.j_stop = greatest(reach.j_stop, a->first[1] + own->shape[1]);
    }
    for (const section *c = plan->sections; c < plan->sections + plan->section_count; c++)
        for (int at = 0; at < plan->blend_count && overlap(&part, c, &reach); at++)
            blend_sppt(&plan->blends[at], plan->blends[at].pattern, &part);
}

void apply(const step_plan *plan, const field_arrays *arrays, ptrdiff_t first_i, ptrdiff_t first_j,
           double dt, tally *tallies, int sample) {
    const call a = {plan, arrays, {first_i, first_j}, dt, tallies, sample};
    if (plan->blend_count) blend_patterns(&a);
    int t = NO_FIELD, qv = NO_FIELD, p = NO_FIELD;
    for (int field = 0; field < plan->field_count; field++) {
        if (!present(&arrays[field].out) && !present(&arrays[field].state)) continue;
        switch (plan->fields[field].kind) {
        case TEMPERATURE:
        case POTENTIAL_TEMPERATURE: t = field; break;
        case HUMIDITY: qv = field; break;
        case PRESSURE: p = field; break;
        case SOIL_TEMPERATURE:
        case SOIL_WATER: sweep_over(&a, IN_SOIL, field, NO_FIELD, NO_FIELD); break;
        default: sweep_over(&a, ALONE, field, NO_FIELD, NO_FIELD);
        }
    }
    /* Temperature joins the others where saturation or pressure depends on it, or it on them. */
    const int is_coupled = plan->saturation_limiter || p != NO_FIELD;
    sweep_over(&a, IN_AIR, is_coupled ? t : NO_FIELD, qv, p);
    if (!is_coupled) sweep_over(&a, ALONE, t, NO_FIELD, NO_FIELD);
}
