/* Reads the host's structs, which may be shorter or longer than this release's. */
#include <stdlib.h>
#include <string.h>

#include "internal.h"

/* Beyond this, a struct_size is an unset variable rather than a later release. */
enum { LARGEST_STRUCT = 1024 };

static bool is_plausible(size_t size, size_t required) {
    return size >= required && size <= LARGEST_STRUCT && size % _Alignof(size_t) == 0;
}

/* Members that the host lacks become zero. False if it has set one that this release lacks. */
static bool copy_struct(void *own, size_t own_size, const void *given, size_t given_size) {
    memset(own, 0, own_size);
    memcpy(own, given, given_size < own_size ? given_size : own_size);
    for (size_t i = own_size; i < given_size; i++)
        if (((const char *)given)[i] != 0) return false;
    return true;
}

const char *read_grid(const ampt_grid *given, ampt_grid *grid) {
    if (given == NULL) return "grid is a null pointer.";
    if (!is_plausible(given->struct_size, offsetof(ampt_grid, soil_layer_count)))
        return "the grid's struct_size is not set. Set it to sizeof(ampt_grid).";
    if (!copy_struct(grid, sizeof *grid, given, given->struct_size))
        return "the grid sets a member that libampt " AMPT_VERSION " lacks. Use a later libampt.";
    return NULL;
}

const char *read_columns(const ampt_columns *given, ampt_columns *columns, packed_fields *arrays) {
    if (given == NULL) return "columns is a null pointer.";
    if (!is_plausible(given->struct_size, offsetof(ampt_columns, soil_layer_count)))
        return "the columns' struct_size is not set. Set it to sizeof(ampt_columns).";
    if (!copy_struct(columns, sizeof *columns, given, given->struct_size))
        return "the columns set a member that libampt " AMPT_VERSION " lacks. Use a later libampt.";
    if (columns->array_count < 1 || columns->arrays == NULL)
        return "the columns have no arrays. Give area and the coordinates, even if they are empty.";
    return pack_fields(columns->arrays, columns->array_count, arrays);
}

const char *check_list(const ampt_field *fields, int count) {
    if (count < 0) return "field_count is negative.";
    return count > 0 && fields == NULL ? "the pointer to the fields is a null pointer." : NULL;
}

const char *read_field(const ampt_field *fields, int index, ampt_field *field) {
    const char *unset = "a field's struct_size is not set. Set each to sizeof(ampt_field).";
    size_t size = fields->struct_size; /* also the distance between the host's elements */
    if (!is_plausible(size, offsetof(ampt_field, axes))) return unset;
    bool understood = true;
    if (size == sizeof *field) /* quicker, for the calls on small rectangles */
        *field = fields[index];
    else understood = copy_struct(field, sizeof *field, (const char *)fields + index * size, size);
    if (field->struct_size != size) return unset;
    if (!understood)
        return "a field sets a member that libampt " AMPT_VERSION " lacks. Use a later libampt.";
    return field->name == NULL ? "a field's name is a null pointer." : NULL;
}

static bool append(packed_fields *packed, size_t *capacity, const void *bytes, size_t size) {
    if (packed->size + size > *capacity) {
        *capacity = 2 * (packed->size + size) + 1024;
        char *grown = realloc(packed->bytes, *capacity);
        if (grown == NULL) return false;
        packed->bytes = grown;
    }
    memcpy(packed->bytes + packed->size, bytes, size);
    packed->size += size;
    return true;
}

static bool append_text(packed_fields *packed, size_t *capacity, const char *text) {
    if (text == NULL) text = "";
    return append(packed, capacity, text, strlen(text) + 1);
}

/* All descriptors become one string of bytes, which Python decodes only when it is new.
 * python/ampt/_bridge/descriptors.py holds the other half of the format. */
const char *pack_fields(const ampt_field *fields, int count, packed_fields *packed) {
    *packed = (packed_fields){0};
    const char *fault = check_list(fields, count);
    if (fault != NULL) return fault;
    size_t capacity = 0;
    for (int i = 0; i < count; i++) {
        ampt_field field;
        fault = read_field(fields, i, &field);
        if (fault != NULL) return fault;
        int64_t numbers[9] = {(int64_t)(uintptr_t)field.data, field.type, field.ndim};
        for (int axis = 0; axis < 3 && axis < field.ndim; axis++) {
            numbers[3 + axis] = field.shape[axis];
            numbers[6 + axis] = field.strides[axis];
        }
        if (!append(packed, &capacity, numbers, sizeof numbers) ||
            !append_text(packed, &capacity, field.name) ||
            !append_text(packed, &capacity, field.axes) ||
            !append_text(packed, &capacity, field.stagger))
            return "out of memory.";
    }
    return NULL;
}
