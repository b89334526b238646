/* From the arrays of a call on a rectangle to views. _host/layout.py does the same for a step. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "passed.h"

enum { LONGEST_NAME = 255, LEVELS = 2 };

int refuse(const host_call *call, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(call->fault, FAULT_CAPACITY, format, arguments);
    va_end(arguments);
    return 0;
}

/* In lower case, and without blanks around it. Not by tolower, which follows the host's locale. */
static int plain_text(char *plain, int capacity, const char *text) {
    int length = 0;
    while (text && *text == ' ') text++;
    for (; text && *text && length < capacity; text++)
        plain[length++] = *text >= 'A' && *text <= 'Z' ? *text + ('a' - 'A') : *text;
    while (length && plain[length - 1] == ' ') length--;
    plain[length] = '\0';
    return length;
}

int begin_rectangle(rectangle *r, const gate *g, const host_call *call) {
    const int has_second = call->first[1] != NO_INDEX;
    *r = (rectangle){g, call, {call->first[0], has_second ? call->first[1] : 0}, {0, 0}, NULL};
    if (call->first[0] != NO_INDEX && (has_second || g->indices == 1)) return 1;
    return refuse(call, "first must have %s: that of the rectangle's first column.",
                  g->indices == 1 ? "one index" : "two indices, along x and y");
}

int find_names(int *place, const rectangle *r,
               int (*is_harmless)(const rectangle *, const char *)) {
    const gate *g = r->gate;
    for (int known = 0; known < g->name_count; known++) place[known] = NOT_PASSED;
    for (int at = 0; at < r->call->count; at++) {
        char name[LONGEST_NAME + 1];
        const int length = plain_text(name, LONGEST_NAME, r->call->arrays[at].name);
        if (!length)
            return refuse(r->call, "a field has no name. In Fortran, fill every element with "
                                   "ampt_field().");
        const known_name *known = g->names, *end = known + g->name_count;
        while (known < end && (known->length != length || known->text[0] != name[0] ||
                               memcmp(known->text, name, (size_t)length)))
            known++;
        if (known == end) {
            if (!is_harmless(r, name)) return 0;
        } else if (place[known - g->names] != NOT_PASSED)
            return refuse(r->call, "'%s' is passed twice. Pass each name once.", name);
        else place[known - g->names] = at;
    }
    return 1;
}

int is_no_near_miss(const rectangle *r, const char *name) {
    const gate *g = r->gate;
    for (int at = 0; at < g->optional_count; at++)
        if (!strcmp(name, g->optional[at])) return 1;
    for (int at = 0; at < g->optional_count; at++)
        if (is_near_miss(name, g->optional[at]))
            return refuse(r->call,
                          "'%s' is not a name that ampt knows. Did you mean '%s'? If not, "
                          "leave it out.",
                          name, g->optional[at]);
    return 1;
}

static ptrdiff_t size_of_number(int type) {
    static const char sizes[] = {
        [REAL32] = 4, [REAL64] = 8, [INT8] = 1,   [INT16] = 2,  [INT32] = 4,
        [INT64] = 8,  [UINT8] = 1,  [UINT16] = 2, [UINT32] = 4, [UINT64] = 8};
    return sizes[type];
}

/* `axes` gets which of [i, j, level] each of the array's indices is. Letters for indices that it
 * cannot have are passed over, as in the default "xyz". */
static int read_axes(int axes[3], const rectangle *r, const known_name *name,
                     const passed_array *array) {
    char text[8];
    const int length = plain_text(text, sizeof text - 1, array->axes);
    const char *letters = length ? text : "xyz";
    int named = 0, across = 0, count = 0;
    for (const char *letter = letters; *letter; letter++) {
        const int axis = *letter - 'x';
        if (axis < 0 || axis > LEVELS || named >> axis & 1)
            return refuse(r->call,
                          "'%s' has axes = '%s'. Give the letters x, y and z in the "
                          "order of the array's indices.",
                          name->text, letters);
        named |= 1 << axis, across += axis < r->gate->indices;
    }
    const int has_levels = name->has_levels && !(name->may_be_flat && array->ndim == across);
    if (has_levels && !(named >> LEVELS))
        return refuse(r->call, "'%s' has levels, but axes = '%s' has no z.", name->text, letters);
    if (array->ndim != across + has_levels)
        return refuse(r->call,
                      "'%s' has %d dimensions, but with axes = '%s' it must have %d. For "
                      "one row of columns, axes may leave out y.",
                      name->text, array->ndim, letters, across + has_levels);
    for (const char *letter = letters; *letter; letter++) {
        const int axis = *letter - 'x';
        if (axis == LEVELS ? has_levels : axis < r->gate->indices) axes[count++] = axis;
    }
    return 1;
}

static int read_face(int *face, const rectangle *r, const known_name *name, const char *stagger) {
    char letter[8];
    *face = plain_text(letter, sizeof letter - 1, stagger) ? letter[0] - 'x' : NO_FACE;
    if (!letter[0]) return 1;
    if (letter[1] || (*face != 0 && *face != 1))
        return refuse(r->call, "'%s' has stagger = '%s'. It must be 'x' or 'y'.", name->text,
                      letter);
    if (r->gate->has_faces && name->may_stagger) return 1;
    return refuse(r->call, "'%s' cannot be staggered: it belongs to the mass points.", name->text);
}

/* Takes the extra face off where the next rectangle has it as its first. */
static int fits_rectangle(seen_array *seen, rectangle *r) {
    const ptrdiff_t own[2] = {seen->shape[0] - (seen->face == 0),
                              seen->shape[1] - (seen->face == 1)};
    if (r->measured_by && (own[0] != r->extent[0] || own[1] != r->extent[1]))
        return refuse(r->call,
                      "'%s' has %td x %td columns, but '%s' has %td x %td. Pass the same "
                      "rectangle of each, and one point more along a stagger.",
                      seen->name, own[0], own[1], r->measured_by, r->extent[0], r->extent[1]);
    for (int axis = 0; axis < 2; axis++) {
        const ptrdiff_t first = r->first[axis], stop = first + own[axis];
        const int columns = r->gate->shape[axis];
        if (own[0] > 0 && own[1] > 0 && (first < 0 || stop > columns))
            return refuse(r->call,
                          "the rectangle has the columns %td to %td along %c, counted "
                          "from 1, but this rank has 1 to %d. first is an index in the "
                          "rank's own arrays, without their halo.",
                          first + 1, stop, 'x' + axis, columns);
        if (stop < columns) seen->shape[axis] = own[axis];
        r->extent[axis] = own[axis];
    }
    if (!r->measured_by) r->measured_by = seen->name;
    return 1;
}

int see_array(seen_array *seen, rectangle *r, const known_name *name, const passed_array *array) {
    const host_call *call = r->call;
    const int type = array->type;
    if (type != REAL32 && type != REAL64 && (type == ABSENT || !name->is_mask))
        return refuse(call, "'%s' has the wrong type. It must be %s.", name->text,
                      name->is_mask ? "real, integer or logical" : "real32 or real64");
    int axes[3], named = 0;
    *seen = (seen_array){{array->data, {0, 0, 0}, type}, {1, 1, 1}, NO_FACE, name->text};
    if (!read_axes(axes, r, name, array) || !read_face(&seen->face, r, name, array->stagger))
        return 0;
    uintptr_t offsets = (uintptr_t)array->data;
    for (int index = 0; index < array->ndim; index++) {
        const int64_t points = array->shape[index];
        if (points < 0 || points > INT32_MAX)
            return refuse(call, "'%s' has an impossible shape.", name->text);
        seen->shape[axes[index]] = points, named |= 1 << axes[index];
        offsets |=
            (uintptr_t)(seen->values.stride[axes[index]] = points > 1 ? array->strides[index] : 0);
    }
    if (seen->face != NO_FACE && !(named >> seen->face & 1))
        return refuse(call, "'%s' is staggered along %c, so its axes must have that letter.",
                      name->text, 'x' + seen->face);
    if (!fits_rectangle(seen, r)) return 0;
    if (r->extent[0] <= 0 || r->extent[1] <= 0) return 1;

    const gate_field *field = &r->gate->fields[name->field];
    const ptrdiff_t depth = seen->shape[LEVELS];
    const int has_levels = named >> LEVELS;
    if (has_levels && (depth < field->least_depth || depth > field->most_depth))
        return refuse(call,
                      "'%s' has %td levels, but must have %d. Pass all its levels, and say "
                      "which index is which with axes.",
                      name->text, depth, field->least_depth);
    if (!array->data)
        return refuse(call, "'%s' is a null pointer. Allocate the array, or leave it out.",
                      name->text);
    if (offsets & (uintptr_t)(size_of_number(type) - 1))
        return refuse(call,
                      "'%s' is not aligned: its address or a stride splits a number. Strides "
                      "are in bytes.",
                      name->text);
    if (!has_levels && field->most_depth != 1) seen->shape[LEVELS] = 0; /* it serves all of them */
    return 1;
}

static ptrdiff_t distance(const seen_array *seen, int axis) {
    return seen->shape[axis] > 1 ? labs(seen->values.stride[axis]) : PTRDIFF_MAX;
}

void find_order(int order[3], const seen_array *seen) {
    for (int axis = 0; axis < 3; axis++) order[axis] = axis;
    for (int turn = 0; turn < 3; turn++) {
        int *pair = order + turn % 2, was = pair[0];
        if (distance(seen, pair[0]) > distance(seen, pair[1])) pair[0] = pair[1], pair[1] = was;
    }
}

int is_writable(const rectangle *r, const seen_array *seen, const passed_array *array) {
    if (array->is_read_only)
        return refuse(r->call, "'%s' is read-only, but ampt has to write to it.", seen->name);
    int order[3];
    find_order(order, seen);
    ptrdiff_t span = size_of_number(seen->values.type);
    for (int at = 0; at < 3 && seen->shape[order[at]] > 1; at++) {
        if (distance(seen, order[at]) < span)
            return refuse(r->call, "the strides of '%s' make its own points overlap.", seen->name);
        span += distance(seen, order[at]) * (seen->shape[order[at]] - 1);
    }
    return 1;
}
