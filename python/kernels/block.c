/* Moving blocks between the host's arrays and flat buffers. */
#include "block.h"
#include "formulas/increments.h"

/* C has no generic functions, so these macros write each loop out for every type of number. A loop
 * is a macro of that type, and of the step between a row's points. `b` is the block. */
#define EACH_ROW for (ptrdiff_t row = 0, at = 0; row < b->rows; row++, at += b->length)
#define ROW(number, v) ((number *)(first_point(v, b) + row * (v)->stride[ROWS]))
#define STEP(number, v) ((v)->stride[0] / (ptrdiff_t)sizeof(number))

/* The compiler vectorises a step that it knows: 1, or 0 for a value that is repeated. */
#define FOR_STEPS(loop, number, v)                                                                 \
    if (STEP(number, v) == 1)                                                                      \
    loop(number, 1) else if (STEP(number, v) == 0)                                                 \
        loop(number, 0) else loop(number, STEP(number, v))
#define FOR_REALS(loop, v)                                                                         \
    if ((v)->type == REAL64) {                                                                     \
        FOR_STEPS(loop, double, v)                                                                 \
    } else {                                                                                       \
        FOR_STEPS(loop, float, v)                                                                  \
    }

#define LOAD(number, step)                                                                         \
    EACH_ROW {                                                                                     \
        const number *from = ROW(number, source);                                                  \
        EACH(i, b->length) values[at + i] = from[i * (step)];                                      \
    }

VECTORISED static void load(double *values, const view *source, const block *b) {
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
    }
}

VECTORISED static void load_singles(float *values, const view *source,
                                    const block *b){FOR_REALS(LOAD, source)}

#define STORE(number, step)                                                                        \
    EACH_ROW {                                                                                     \
        number *to = ROW(number, out);                                                             \
        EACH(i, b->length) to[i * (step)] = (number)values[at + i];                                \
    }

VECTORISED
    static void store(const view *out, const block *b, const double *values){FOR_REALS(STORE, out)}

#define ADD_WHERE(condition, number, step, value)                                                  \
    EACH_ROW {                                                                                     \
        number *to = ROW(number, out);                                                             \
        EACH(i, b->length)                                                                         \
            if (condition) to[i * (step)] = (number)incremented(to[i * (step)], weight * (value)); \
    }
#define ADD(number, step) ADD_WHERE(1, number, step, values[at + i])
#define ADD_MASKED(number, step) ADD_WHERE(is_true(mask[at + i]), number, step, values[at + i])
#define ADD_RATE(number, step) ADD_WHERE(1, number, step, rate[row * row_step + i])

VECTORISED static void add(const view *out, const block *b, const double *values, double weight,
                           const double *mask) {
    if (mask) {
        FOR_REALS(ADD_MASKED, out)
    } else {
        FOR_REALS(ADD, out)
    }
}

VECTORISED static void add_rate(const view *out, const block *b, const float *rate,
                                ptrdiff_t row_step, double weight) {
    FOR_REALS(ADD_RATE, out)
}

/* Some compilers cannot call a VECTORISED function from another file, hence these. */

double *block_copy(double *values, const view *source, const block *b) {
    return load(values, source, b), values;
}

float *block_copy_singles(float *values, const view *source, const block *b) {
    return load_singles(values, source, b), values;
}

void block_store(const view *out, const block *b, const double *values) { store(out, b, values); }

void block_add(const view *out, const block *b, const double *values, double weight,
               const double *mask) {
    add(out, b, values, weight, mask);
}

void block_add_rate(const view *out, const block *b, const float *rate, ptrdiff_t row_step,
                    double weight) {
    add_rate(out, b, rate, row_step, weight);
}
