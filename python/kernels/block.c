/* Moving blocks between the host's arrays and flat buffers. */
#include "block.h"

#define ROW(number, v)                                                                             \
    ((number *)((v)->data + (b.first_row + row) * (v)->stride[1] + b.plane * (v)->stride[2]))
#define STEP(number, v) ((v)->stride[0] / (ptrdiff_t)sizeof(number))
#define EACH_ROW for (ptrdiff_t row = 0, at = 0; row < b.rows; row++, at += b.length)
#define ALONG_ROW NO_ALIASING for (ptrdiff_t i = 0; i < b.length; i++)

/* A loop is compiled for each of the steps that are worth vectorising. */
#define FOR_STEPS(loop, number, v)                                                                 \
    if (STEP(number, v) == 1) {                                                                    \
        loop(number, 1)                                                                            \
    } else if (STEP(number, v) == 0) {                                                             \
        loop(number, 0)                                                                            \
    } else {                                                                                       \
        loop(number, STEP(number, v))                                                              \
    }
#define FOR_REALS(loop, v)                                                                         \
    if ((v)->type == REAL64) {                                                                     \
        FOR_STEPS(loop, double, v)                                                                 \
    } else {                                                                                       \
        FOR_STEPS(loop, float, v)                                                                  \
    }

#define LOAD(number, step)                                                                         \
    EACH_ROW {                                                                                     \
        const number *from = ROW(number, source);                                                  \
        ALONG_ROW values[at + i] = from[i * (step)];                                               \
    }

VECTORISED static void load(double *restrict values, const view *source, block b) {
    switch (source->type) {
    case REAL32: FOR_STEPS(LOAD, float, source) break;
    case REAL64: FOR_STEPS(LOAD, double, source) break;
    case INT8: FOR_STEPS(LOAD, int8_t, source) break;
    case INT16: FOR_STEPS(LOAD, int16_t, source) break;
    case INT32: FOR_STEPS(LOAD, int32_t, source) break;
    case INT64: FOR_STEPS(LOAD, int64_t, source) break;
    case UINT8: FOR_STEPS(LOAD, uint8_t, source) break;
    case UINT16: FOR_STEPS(LOAD, uint16_t, source) break;
    case UINT32: FOR_STEPS(LOAD, uint32_t, source) break;
    case UINT64: FOR_STEPS(LOAD, uint64_t, source) break;
    default: memset(values, 0, (size_t)points_in(&b) * sizeof *values);
    }
}

VECTORISED static void load_singles(float *restrict values, const view *source, block b) {
    if (present(source)) {
        FOR_STEPS(LOAD, float, source)
    } else memset(values, 0, (size_t)points_in(&b) * sizeof *values);
}

#define LOAD_FULL(number, step)                                                                    \
    EACH_ROW {                                                                                     \
        const number *from = ROW(number, source);                                                  \
        if (!present(reference) && !wide) {                                                        \
            ALONG_ROW narrow[at + i] = (float)from[i * (step)];                                    \
        } else if (!present(reference)) {                                                          \
            ALONG_ROW narrow[at + i] = (float)(wide[at + i] = from[i * (step)]);                   \
        } else {                                                                                   \
            const number *base = ROW(number, reference);                                           \
            ALONG_ROW narrow[at + i] =                                                             \
                (float)(wide[at + i] = (double)from[i * (step)] + (double)base[i * (step)]);       \
        }                                                                                          \
    }

VECTORISED static void load_full(double *restrict wide, float *restrict narrow, const view *source,
                                 const view *reference, block b, double *restrict spare) {
    if (!present(reference) ||
        (reference->type == source->type && reference->stride[0] == source->stride[0])) {
        FOR_REALS(LOAD_FULL, source)
        return;
    }
    load(wide, source, b);
    load(spare, reference, b);
    for (ptrdiff_t i = 0; i < points_in(&b); i++) narrow[i] = (float)(wide[i] += spare[i]);
}

#define ADD_PRODUCT(number, step)                                                                  \
    EACH_ROW {                                                                                     \
        const number *from = ROW(number, source);                                                  \
        const double *by = ROW(double, factor);                                                    \
        const ptrdiff_t by_step = STEP(double, factor);                                            \
        if (by_step == 0) {                                                                        \
            ALONG_ROW sum[at + i] += by[0] * (double)from[i * (step)];                             \
        } else {                                                                                   \
            ALONG_ROW sum[at + i] += by[i * by_step] * (double)from[i * (step)];                   \
        }                                                                                          \
    }

VECTORISED static void add_product(double *restrict sum, const view *factor, const view *source,
                                   block b) {
    FOR_REALS(ADD_PRODUCT, source)
}

/* Subtracting the negated increment keeps the sign of a -0.0 when the increment is zero. */
#define ADD_EACH(number, step, value)                                                              \
    EACH_ROW {                                                                                     \
        number *to = ROW(number, out);                                                             \
        ALONG_ROW to[i * (step)] =                                                                 \
            (number)((double)to[i * (step)] - (0.0 - weight * (double)(value)));                   \
    }
#define VALUE(values) values[row * row_step + i * value_step]
#define ADD(number, step) ADD_EACH(number, step, VALUE(values))
#define ADD_BLEND(number, step) ADD_EACH(number, step, of_now * VALUE(now) + of_next * VALUE(next))

VECTORISED static void add(const view *out, block b, const double *values, double weight) {
    const ptrdiff_t row_step = b.length, value_step = 1;
    FOR_REALS(ADD, out)
}

VECTORISED static void add_singles(const view *out, block b, const float *values,
                                   ptrdiff_t row_step, ptrdiff_t value_step, double weight) {
    FOR_REALS(ADD, out)
}

INLINE const float *first_single(const view *v, const block *b) {
    return (const float *)(v->data + b->first_row * v->stride[1] + b->plane * v->stride[2]);
}

VECTORISED static void add_blend(const view *out, block b, const view pair[2],
                                 const double shares[2], double weight) {
    const float *now = first_single(&pair[0], &b), *next = first_single(&pair[1], &b);
    const float of_now = (float)shares[0], of_next = (float)shares[1];
    const ptrdiff_t row_step = pair->stride[1] / (ptrdiff_t)sizeof(float);
    const ptrdiff_t value_step = STEP(float, pair);
    FOR_REALS(ADD_BLEND, out)
}

/* Some compilers cannot call a cloned function from another file, hence these. */

void block_load(double *restrict values, const view *source, const block *b) {
    load(values, source, *b);
}

void block_load_singles(float *restrict values, const view *source, const block *b) {
    load_singles(values, source, *b);
}

void block_load_full(double *restrict wide, float *restrict narrow, const view *source,
                     const view *reference, const block *b, double *restrict spare) {
    load_full(wide, narrow, source, reference, *b, spare);
}

void block_add_product(double *restrict sum, const view *factor, const view *source,
                       const block *b) {
    add_product(sum, factor, source, *b);
}

void block_add(const view *out, const block *b, const double *values, double weight) {
    add(out, *b, values, weight);
}

void block_add_singles(const view *out, const block *b, const float *values, double weight) {
    add_singles(out, *b, values, b->length, 1, weight);
}

void block_add_views(const view *out, const block *b, const view pair[2], const double shares[2],
                     double weight) {
    if (present(&pair[1])) add_blend(out, *b, pair, shares, weight);
    else
        add_singles(out, *b, first_single(pair, b), pair->stride[1] / (ptrdiff_t)sizeof(float),
                    STEP(float, pair), weight);
}
