/* What `get` offers, in one pass from ampt's own arrays to the host's. */
#include <math.h>

#include "block.h"
#include "elementary.h"

/* NumPy has no erf, and does not promise that its exp gives the same bits wherever a number lies
 * in an array. */
INLINE void turn_into_factor(double *x, ptrdiff_t n, const output *o, const block *b) {
    const double clip = o->clip, offset = o->offset, slope = o->slope;
    if (clip < INFINITY)
        EACH(i, n) x[i] = smaller(larger(x[i], -clip), clip);
    if (o->form == UNIFORM)
        EACH(i, n) x[i] = erf(x[i] / __builtin_sqrt(2));
    if (present(&o->slopes)) {
        DOUBLES(offsets);
        DOUBLES(slopes);
        block_copy(offsets, &o->offsets, b);
        block_copy(slopes, &o->slopes, b);
        EACH(i, n) x[i] = offsets[i] + slopes[i] * x[i];
        if (o->form == LOGNORMAL)
            EACH(i, n) x[i] = exp_double(x[i]);
    } else if (o->form != LOGNORMAL)
        EACH(i, n) x[i] = offset + slope * x[i];
    else
        EACH(i, n) x[i] = exp_double(offset + slope * x[i]);
    const double least = o->least, most = o->most;
    if (least > -INFINITY || most < INFINITY)
        EACH(i, n) x[i] = smaller(larger(x[i], least), most);
}

INLINE void read_values(double *x, const output *o, const block *b, ptrdiff_t n) {
    if (!present(&o->values[1])) {
        block_copy(x, &o->values[0], b);
        return;
    }
    SINGLES(now_buffer);
    SINGLES(next_buffer);
    const double weight = o->weights[0], next_weight = o->weights[1];
    const view *v = o->values;
    if (v[0].stride[ALONG_ROW] != sizeof(float)) {
        block_copy_singles(now_buffer, &v[0], b);
        block_copy_singles(next_buffer, &v[1], b);
        EACH(i, n) x[i] = now_buffer[i] * weight + next_buffer[i] * next_weight;
        return;
    }
    for (ptrdiff_t row = 0; row < b->rows; row++, x += b->length) {
        const float *now = (float *)(first_point(&v[0], b) + row * v[0].stride[ROWS]);
        const float *next = (float *)(first_point(&v[1], b) + row * v[1].stride[ROWS]);
        EACH(i, b->length) x[i] = now[i] * weight + next[i] * next_weight;
    }
}

VECTORISED static void write_block(const output *o, const view *out, const block *b) {
    DOUBLES(buffer);
    DOUBLES(other);
    const ptrdiff_t n = b->length * b->rows;
    double *x = is_flat(out, b, REAL64) ? (double *)first_point(out, b) : buffer;
    read_values(x, o, b, n);
    if (present(&o->values[2])) {
        block_copy(other, &o->values[2], b);
        EACH(i, n) x[i] += other[i];
    }
    if (present(&o->taper)) {
        block_copy(other, &o->taper, b);
        EACH(i, n) x[i] *= other[i];
    }
    if (o->form != AS_IT_IS) turn_into_factor(x, n, o, b);
    if (present(&o->counted)) {
        block_copy(other, &o->counted, b);
        EACH(i, n) x[i] = is_true(other[i]) ? x[i] : 0;
    }
    if (x == buffer) block_store(out, b, x);
}

void write_output(const output *o, const view *out, const ptrdiff_t shape[3], int planes_inside) {
    const ptrdiff_t together = planes_inside ? shape[PLANES] : 1;
    EACH_SPAN(first, planes, 0, shape[PLANES], together)
    EACH_SPAN(row, rows, 0, shape[ROWS], BLOCK_POINTS / least(shape[ALONG_ROW], BLOCK_POINTS))
    EACH_SPAN(point, length, 0, shape[ALONG_ROW], BLOCK_POINTS)
    for (ptrdiff_t plane = first; plane < first + planes; plane++)
        write_block(o, out, &(block){{point, row, plane}, length, rows});
}
