/* ampt_apply: gives each of a rectangle's arrays its role, as _host/arrays.py does for a step, and
 * hands them to `apply`. Nothing is written before all has been checked. */
#include <math.h>
#include <pthread.h>

#include "passed.h"

enum { LEVELS = 2, STEPS_PER_SAMPLE = 16 };

/* The call's arrays, by known name and by field. All lies on the caller's stack. */
typedef struct {
    rectangle rectangle;
    const int *place;
    seen_array *seen; /* by place */
    field_arrays *fields;
    view *lists; /* room for those of the fields */
} binding;

static int holds(const array_need *need, const int *place) {
    for (int at = 0; at < 2; at++) {
        if (need->beside[at] >= 0 && place[need->beside[at]] == NOT_PASSED) return 0;
        if (need->unless[at] >= 0 && place[need->unless[at]] != NOT_PASSED) return 0;
    }
    return 1;
}

/* `lead` is the field's written array, or else its state. Others must have each of its points. */
static int agrees_with_lead(const host_call *call, const seen_array *own, const seen_array *lead) {
    if (own->shape[LEVELS] && own->shape[LEVELS] != lead->shape[LEVELS])
        return refuse(call, "'%s' and '%s' differ in their levels.", own->name, lead->name);
    if (own->face == lead->face) return 1;
    return refuse(call, "'%s' and '%s' differ in stagger. Give both the same.", own->name,
                  lead->name);
}

static void take(field_arrays *field, int role, const seen_array *own, view **lists) {
    const view values = own->values;
    switch (role) {
    case PERTURBED: field->out = values, memcpy(field->shape, own->shape, sizeof own->shape); break;
    case STATE: field->state = values; break;
    case REFERENCE: field->reference = values; break;
    case SATURATION: field->qv_sat = values; break;
    case WILTING_POINT: field->wilting_point = values; break;
    case FIELD_CAPACITY: field->field_capacity = values; break;
    case LAND: field->land = values; break;
    case MASK: field->mask = values; break;
    case MULTIPLIED:
        if (!field->sppt_tendency) field->sppt_tendency = *lists;
        *(*lists)++ = values;
        break;
    case HOST_TENDENCY:
        if (!field->host_tendency_count++) field->host_tendencies = *lists;
        *(*lists)++ = values;
    }
}

static int bind_arrays(binding *b, const applying *what) {
    rectangle *r = &b->rectangle;
    const host_call *call = r->call;
    const seen_array *lead = NULL;
    int field = -1;
    for (const array_need *need = what->needs; need < what->needs + what->need_count; need++) {
        const int at = b->place[need->name];
        if ((at == NOT_PASSED && !need->reason) || !holds(need, b->place)) continue;
        const known_name *name = &r->gate->names[need->name];
        if (at == NOT_PASSED)
            return refuse(call, "'%s' is missing. It is needed for %s.", name->text, need->reason);
        seen_array *own = &b->seen[at];
        if (!present(&own->values) && !see_array(own, r, name, &call->arrays[at])) return 0;
        if (r->extent[0] <= 0 || r->extent[1] <= 0) continue;

        if (need->field != field) field = need->field, lead = NULL;
        if (need->role == PERTURBED) {
            if (!is_writable(r, own, &call->arrays[at])) return 0;
            b->fields[field].to_rate = !need->reason; /* the field itself is not optional */
        }
        if (!lead && (need->role == PERTURBED || need->role == STATE)) lead = own;
        const int has_more = need->role == STATE && lead->face == NO_FACE && own->face != NO_FACE;
        if (lead && own != lead && !has_more && !agrees_with_lead(call, own, lead)) return 0;
        take(&b->fields[field], need->role, own, &b->lists);
    }
    return 1;
}

/* Only the commonest slip is looked for: one array under two names. A rate may be its own field's
 * tendency. */
static int are_apart(const binding *b, const applying *what) {
    const host_call *call = b->rectangle.call;
    for (int field = 0; field < what->plan->field_count; field++) {
        const field_arrays *own = &b->fields[field];
        if (!present(&own->out)) continue;
        int allowed = 1;
        for (int at = 0; own->to_rate && at < what->plan->fields[field].sppt_count; at++)
            if (own->sppt_tendency[at].data == own->out.data) allowed = 2;
        for (int at = 0; at < own->host_tendency_count; at++)
            if (own->host_tendencies[at].data == own->out.data) allowed = 2;
        const char *first = NULL;
        for (const seen_array *seen = b->seen; seen < b->seen + call->count; seen++) {
            if (!present(&seen->values) || seen->values.data != own->out.data) continue;
            if (!allowed--)
                return refuse(call,
                              "'%s' and '%s' share memory, and ampt writes to it. Pass each "
                              "field its own array.",
                              first, seen->name);
            first = seen->name;
        }
    }
    return 1;
}

/* The first of the runs that is not wholly before column (i, j). */
static const section *run_from(const gate *g, ptrdiff_t i, ptrdiff_t j) {
    const section *low = g->runs, *high = low + g->run_count;
    while (low < high) {
        const section *middle = low + (high - low) / 2;
        if (middle->j_start < j || (middle->j_start == j && middle->i_stop <= i)) low = middle + 1;
        else high = middle;
    }
    return low;
}

static void narrow_sections(step_plan *plan, const rectangle *r) {
    const gate *g = r->gate;
    if (!g->run_count) return;
    const section *last = run_from(g, r->first[0] + r->extent[0], r->first[1] + r->extent[1] - 1);
    plan->sections = run_from(g, r->first[0], r->first[1]);
    plan->section_count = last - plan->sections + (last < g->runs + g->run_count);
}

/* Returns how many of the rectangle's columns are the rank's own, and finds one of them. */
static ptrdiff_t count_columns(ptrdiff_t found[2], const step_plan *plan, const rectangle *r) {
    const section all = {r->first[0], r->first[0] + r->extent[0], r->first[1],
                         r->first[1] + r->extent[1]};
    ptrdiff_t count = 0;
    for (const section *c = plan->sections; c < plan->sections + plan->section_count; c++) {
        section part;
        if (!overlap(&part, c, &all)) continue;
        if (!count) found[0] = part.i_start - all.i_start, found[1] = part.j_start - all.j_start;
        count += (part.i_stop - part.i_start) * (part.j_stop - part.j_start);
    }
    return count;
}

static double value_at_point(const view *v, const block *point, double otherwise) {
    if (v->type == REAL64) return *(double *)first_point(v, point);
    return present(v) ? *block_copy(&otherwise, v, point) : otherwise;
}

typedef struct {
    double t, p; /* NaN where they are not read */
} air_point;

static air_point air_at(const binding *b, const step_plan *plan, const ptrdiff_t column[2],
                        int is_last_level) {
    air_point found = {NAN, NAN};
    for (int field = 0; field < plan->field_count; field++) {
        const field_arrays *own = &b->fields[field];
        const int kind = plan->fields[field].kind;
        if (!present(&own->state) || kind == PLAIN || kind >= SOIL_TEMPERATURE) continue;
        const ptrdiff_t level = is_last_level ? b->rectangle.gate->fields[field].most_depth - 1 : 0;
        const block point = {{column[0], column[1], level}, 1, 1};
        if (!is_true(value_at_point(&own->mask, &point, 1))) return (air_point){NAN, NAN};
        if (kind == HUMIDITY) continue;
        *(kind == PRESSURE ? &found.p : &found.t) =
            value_at_point(&own->state, &point, 0) + value_at_point(&own->reference, &point, 0);
    }
    return found;
}

static int is_plausible(const gate *g, air_point a) {
    return isnan(a.t) || isnan(a.p) || (a.t >= g->least_temperature && a.p > g->least_pressure);
}

/* One point tells Celsius from kelvin, and hPa from Pa. The lowest level decides, but the first is
 * in the cache, and mostly settles it. */
static int has_right_units(const binding *b, const step_plan *plan, const ptrdiff_t column[2]) {
    const gate *g = b->rectangle.gate;
    if (is_plausible(g, air_at(b, plan, column, 0))) return 1;
    const air_point lowest = air_at(b, plan, column, !plan->levels_rise);
    return is_plausible(g, lowest) ||
           refuse(b->rectangle.call,
                  "on the lowest level, the temperature is %g and the pressure %g. Pass them in "
                  "kelvin and Pa, and a deviation together with 'theta_ref' or 'p_ref'.",
                  lowest.t, lowest.p);
}

/* So that Python can lay the perturbations out as the host's arrays are. */
static void note_orders(gate *g, const field_arrays *fields) {
    for (int field = 0; field < g->field_count; field++) {
        const field_arrays *own = &fields[field];
        const int64_t points = own->shape[0] * own->shape[1] * own->shape[LEVELS];
        if (points <= SHARED(g->fields[field].order) / 16) continue;
        int order[3];
        find_order(
            order,
            &(seen_array){own->out, {own->shape[0], own->shape[1], own->shape[2]}, NO_FACE, NULL});
        SHARE(g->fields[field].order, 16 * points + 4 * order[0] + order[1]);
    }
}

static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;

static double shared_time(double *place) {
    double time;
    __atomic_load(place, &time, __ATOMIC_ACQUIRE);
    return time;
}

/* The first thread to reach a later time counts the step. Says whether the log samples it. */
static int count_step(gate *g, double time) {
    if (time > shared_time(&g->furthest_time)) {
        pthread_mutex_lock(&log_lock);
        if (time > shared_time(&g->furthest_time)) {
            if (g->steps++ % STEPS_PER_SAMPLE == 0)
                __atomic_store(&g->sampled_time, &time, __ATOMIC_RELEASE);
            __atomic_store(&g->furthest_time, &time, __ATOMIC_RELEASE);
            g->has_applied = 1;
        }
        pthread_mutex_unlock(&log_lock);
    }
    return g->is_logged && time == shared_time(&g->sampled_time);
}

static void add_to_log(gate *g, const tally *own, ptrdiff_t columns) {
    pthread_mutex_lock(&log_lock);
    g->sampled_columns += columns;
    for (int field = 0; field < g->field_count; field++)
        add_tally(&g->fields[field].sample, &own[field], 1);
    pthread_mutex_unlock(&log_lock);
}

static int apply_inside(gate *g, const host_call *call, double time, double dt) {
    if (!isfinite(time) || !is_a_step(dt))
        return refuse(call, "time = %g and dt = %g. Both must be finite seconds, and dt above 0.",
                      time, dt);
    if (!serves_time(g, time))
        return refuse(call,
                      "a renewal is due at time = %.10g. Where ampt_due is true, call "
                      "ampt_renew first, with the same time.",
                      time);
    const applying *what = time == g->initial_time ? &g->with_initial : &g->ordinary;
    int place[g->name_count + 1];
    seen_array seen[call->count + 1];
    field_arrays fields[g->field_count + 1];
    view lists[what->need_count + 1];
    for (int at = 0; at < call->count; at++) seen[at].values.type = ABSENT;
    memset(fields, 0, (size_t)g->field_count * sizeof *fields);

    binding b = {.place = place, .seen = seen, .fields = fields, .lists = lists};
    const rectangle *r = &b.rectangle;
    if (!begin_rectangle(&b.rectangle, g, call) || !find_names(place, r, is_no_near_miss) ||
        !bind_arrays(&b, what) || !are_apart(&b, what))
        return 0;
    step_plan plan = *what->plan;
    ptrdiff_t column[2], columns = 0;
    if (g->begin_time <= time && time < g->end_time && r->extent[0] > 0 && r->extent[1] > 0) {
        narrow_sections(&plan, r);
        columns = count_columns(column, &plan, r);
    }
    if (columns && !has_right_units(&b, &plan, column)) return 0;

    const int is_sampled = count_step(g, time);
    if (!columns) return 1;
    tally own[g->field_count + 1];
    if (is_sampled) memset(own, 0, sizeof own);
    const int sample = (int)((r->first[0] * 5 + r->first[1] * 11) % 1000003);
    apply(&plan, fields, r->first[0], r->first[1], dt, is_sampled ? own : NULL, sample);
    if (is_sampled) add_to_log(g, own, columns);
    if (what == &g->with_initial) SHARE(g->has_added_initial, 1);
    note_orders(g, fields);
    return 1;
}

int apply_rectangle(gate *g, const host_call *call, double time, double dt) {
    if (!enter_gate(g, call)) return 0;
    const int is_done = apply_inside(g, call, time, dt);
    leave_gate(g);
    return is_done;
}
