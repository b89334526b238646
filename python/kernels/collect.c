/* ampt_collect: keeps a rectangle's tendencies, in real32, for the next renewal. */
#include <pthread.h>
#include <stdlib.h>

#include "passed.h"

enum { LEVELS = 2 };

int allocate_tendency(collected_tendency *t, const int shape[2], int depth, const int order[3]) {
    const ptrdiff_t points[3] = {shape[0], shape[1], depth};
    view values = {.type = REAL32};
    size_t size = sizeof(float);
    for (int at = 0; at < 3; at++)
        values.stride[order[at]] = (ptrdiff_t)size, size *= (size_t)points[order[at]];
    if (!(values.data = calloc(size + 1, 1))) return 0;
    const float mark = bits_float(NOT_COLLECTED);
    for (ptrdiff_t j = 0; j < points[1]; j++)
        for (ptrdiff_t i = 0; i < points[0]; i++)
            *(float *)(values.data + i * values.stride[0] + j * values.stride[1]) = mark;
    t->values = values;
    __atomic_store_n(&t->depth, depth, __ATOMIC_RELEASE);
    return 1;
}

void free_tendency(collected_tendency *t) {
    free(t->values.data);
    t->values = (view){0}, t->depth = 0;
}

/* The first thread to come lays the memory out as its own array is. */
static int has_room(collected_tendency *t, const rectangle *r, const seen_array *seen) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    int depth = __atomic_load_n(&t->depth, __ATOMIC_ACQUIRE);
    if (!depth) {
        int order[3];
        find_order(order, seen);
        pthread_mutex_lock(&lock);
        if (!SHARED(t->depth))
            allocate_tendency(t, r->gate->shape, (int)seen->shape[LEVELS], order);
        depth = SHARED(t->depth);
        pthread_mutex_unlock(&lock);
    }
    if (depth == seen->shape[LEVELS]) return 1;
    if (!depth) return refuse(r->call, "there is no memory left for '%s'.", seen->name);
    return refuse(r->call, "'%s' has %td levels, but had %d in another rectangle.", seen->name,
                  seen->shape[LEVELS], depth);
}

static void copy(const collected_tendency *t, const rectangle *r, const seen_array *seen) {
    const ptrdiff_t shape[3] = {r->extent[0], r->extent[1], seen->shape[LEVELS]};
    int order[3];
    find_order(order, seen);
    view from = seen->values, to = t->values;
    to.data += r->first[0] * to.stride[0] + r->first[1] * to.stride[1];
    for (int axis = 0; axis < 3; axis++)
        from.stride[axis] = seen->values.stride[order[axis]],
        to.stride[axis] = t->values.stride[order[axis]];
    const ptrdiff_t width = shape[order[ALONG_ROW]];
    EACH_SPAN(plane, planes, 0, shape[order[PLANES]], 1)
    EACH_SPAN(row, rows, 0, shape[order[ROWS]], width < BLOCK_POINTS ? BLOCK_POINTS / width : 1)
    EACH_SPAN(point, length, 0, width, BLOCK_POINTS) {
        const block b = {{point, row, plane}, length, rows};
        READ(values, &from, &b);
        block_store(&to, &b, values);
    }
}

/* A host may hand over the tendencies of fields that the settings leave alone. */
static int is_a_tendency(const rectangle *r, const char *name) {
    if (strstr(name, "_tend")) return is_no_near_miss(r, name);
    return refuse(r->call, "'%s' is no tendency's name, such as 't_tend'.", name);
}

static int collect_inside(gate *g, const host_call *call) {
    if (!call->count) return SHARE(g->awaits_collection, 1), 1;
    rectangle r;
    int place[g->name_count + 1];
    seen_array seen[g->tendency_count + 1];
    if (!begin_rectangle(&r, g, call) || !find_names(place, &r, is_a_tendency)) return 0;
    for (int name = 0; name < g->name_count; name++)
        if (place[name] != NOT_PASSED && !strstr(g->names[name].text, "_tend"))
            return is_a_tendency(&r, g->names[name].text);
    for (int at = 0; at < g->tendency_count; at++) {
        const int *names = g->tendencies[at].names, name = names[place[names[0]] == NOT_PASSED];
        seen[at].values.type = ABSENT;
        if (place[name] != NOT_PASSED &&
            !see_array(&seen[at], &r, &g->names[name], &call->arrays[place[name]]))
            return 0;
    }
    if (r.extent[0] <= 0 || r.extent[1] <= 0) return 1;
    for (int at = 0; at < g->tendency_count; at++)
        if (present(&seen[at].values) && !has_room(&g->tendencies[at], &r, &seen[at])) return 0;
    for (int at = 0; at < g->tendency_count; at++)
        if (present(&seen[at].values)) copy(&g->tendencies[at], &r, &seen[at]);
    return 1;
}

int collect_rectangle(gate *g, const host_call *call) {
    if (!enter_gate(g, call)) return 0;
    const int is_done = collect_inside(g, call);
    leave_gate(g);
    return is_done;
}
