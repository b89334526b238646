/* Moving blocks between the host's arrays and flat real64 buffers. */
#include "block.h"

INLINE char *row_of(const view *v, const block *b, ptrdiff_t row) {
    return v->data + (b->first_row + row) * v->stride[1] + b->plane * v->stride[2];
}

/* Subtracting the negated increment keeps the sign of a -0.0 when the increment is zero. */
INLINE double plus(double value, double increment) { return value - (0.0 - increment); }

#define STEP(v, number) ((v)->stride[0] / (ptrdiff_t)sizeof(number))

#define LOAD_ROWS(number, step)                                                                    \
    for (ptrdiff_t row = 0; row < b->rows; row++, values += length) {                              \
        const number *from = (const number *)row_of(source, b, row);                               \
        for (ptrdiff_t i = 0; i < length; i++) values[i] = (double)from[i * (step)];               \
    }
#define LOAD(number)                                                                               \
    if (source->stride[0] == sizeof(number)) LOAD_ROWS(number, 1)                                  \
    else if (source->stride[0] == 0) LOAD_ROWS(number, 0)                                          \
    else LOAD_ROWS(number, STEP(source, number))                                                   \
    break

VECTORISED static void load(double *restrict values, const view *source, const block *b) {
    const ptrdiff_t length = b->length;
    switch (source->type) {
    case REAL32: LOAD(float);
    case REAL64: LOAD(double);
    case INT8: LOAD(int8_t);
    case INT16: LOAD(int16_t);
    case INT32: LOAD(int32_t);
    case INT64: LOAD(int64_t);
    case UINT8: LOAD(uint8_t);
    case UINT16: LOAD(uint16_t);
    case UINT32: LOAD(uint32_t);
    case UINT64: LOAD(uint64_t);
    default: memset(values, 0, (size_t)points_in(b) * sizeof *values);
    }
}

void block_load(double *restrict values, const view *source, const block *b) {
    load(values, source, b);
}

#define ADD_ROW(number, step, increment)                                                           \
    {                                                                                              \
        number *restrict to = (number *)row_of(out, b, row);                                       \
        for (ptrdiff_t i = 0; i < length; i++)                                                     \
            to[i * (step)] = (number)plus((double)to[i * (step)], scale * (increment));            \
    }
#define ADD(increment)                                                                             \
    if (out->type == REAL64) {                                                                     \
        if (STEP(out, double) == 1) ADD_ROW(double, 1, increment)                                  \
        else ADD_ROW(double, STEP(out, double), increment)                                         \
    } else {                                                                                       \
        if (STEP(out, float) == 1) ADD_ROW(float, 1, increment)                                    \
        else ADD_ROW(float, STEP(out, float), increment)                                           \
    }

VECTORISED static void add(const view *out, const block *b, const double *values, double scale) {
    const ptrdiff_t length = b->length;
    for (ptrdiff_t row = 0; row < b->rows; row++, values += length) ADD(values[i])
}

void block_add(const view *out, const block *b, const double *values, double scale) {
    add(out, b, values, scale);
}

VECTORISED static void add_weighted(const view *out, const block *b, const view sources[2],
                                    double now_weight, double next_weight, double scale) {
    const ptrdiff_t length = b->length, step = STEP(sources, float);
    for (ptrdiff_t row = 0; row < b->rows; row++) {
        const float *now = (const float *)row_of(&sources[0], b, row);
        if (present(&sources[1])) {
            const float *next = (const float *)row_of(&sources[1], b, row);
            ADD(now_weight * (double)now[i * step] + next_weight * (double)next[i * step])
        } else {
            ADD(now_weight * (double)now[i * step])
        }
    }
}

void block_add_weighted(const view *out, const block *b, const view sources[2],
                        const double weights[2], double scale) {
    add_weighted(out, b, sources, weights[0], weights[1], scale);
}
