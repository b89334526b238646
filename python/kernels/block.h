/* A block is a row, a few short rows of one plane, or a part of a very long row. It stays in the
 * cache. The formulas see it as a flat array, and know nothing of the host's types and strides. */
#ifndef AMPT_KERNELS_BLOCK_H
#define AMPT_KERNELS_BLOCK_H

#include "common.h"

/* The axes of a sweep and its views, from the fastest in memory to the slowest. */
enum axis { ALONG_ROW, ROWS, PLANES };

/* The most points that are worked on at once. Their buffers then fit the first-level cache. */
enum { BLOCK_POINTS = 544 };

typedef struct {
    ptrdiff_t start[3], length, rows;
} block;

/* Declare a buffer for the points of one block. */
#define DOUBLES(name) _Alignas(64) double name[BLOCK_POINTS]
#define SINGLES(name) _Alignas(64) float name[BLOCK_POINTS]

/* A loop whose points do not depend on each other, so that the compiler vectorises it. */
#define EACH(i, count)                                                                             \
    NO_ALIASING                                                                                    \
    for (ptrdiff_t i = 0, end = (count); i < end; i++)

/* Cuts the range from `start` up to `stop` into spans of `size`. The last `count` may be less. */
#define EACH_SPAN(first, count, start, stop, size)                                                 \
    for (ptrdiff_t first = (start), count; (count = least(size, (stop) - first)) > 0;              \
         first += count)

INLINE int present(const view *v) { return v->type != ABSENT; }
INLINE int is_true(double mask) { return mask >= 0.5; }

/* Returns whether the two have any column in common. */
INLINE int overlap(section *both, const section *a, const section *b) {
    *both = (section){greatest(a->i_start, b->i_start), least(a->i_stop, b->i_stop),
                      greatest(a->j_start, b->j_start), least(a->j_stop, b->j_stop)};
    return both->i_start < both->i_stop && both->j_start < both->j_stop;
}

INLINE void add_tally(tally *total, const tally *part, double weight) {
    total->points += weight * part->points;
    total->sum += weight * part->sum;
    total->squares += weight * part->squares;
    total->limited += weight * part->limited;
    total->rounded_away += weight * part->rounded_away;
}

INLINE char *first_point(const view *v, const block *b) {
    return v->data + b->start[ALONG_ROW] * v->stride[ALONG_ROW] + b->start[ROWS] * v->stride[ROWS] +
           b->start[PLANES] * v->stride[PLANES];
}

/* Whether the block lies in this array just as it would in a buffer of that type. */
INLINE int is_flat(const view *v, const block *b, int type) {
    const ptrdiff_t size = type == REAL64 ? sizeof(double) : sizeof(float);
    return v->type == type && v->stride[ALONG_ROW] == size &&
           (b->rows == 1 || v->stride[ROWS] == b->length * size);
}

enum { CACHE_LINE = 64, BLOCKS_AHEAD = 2 };

/* A block takes a short piece from each of several arrays in turn. Some processors do not see those
 * pieces as streams, and wait for memory at each. So this asks for a later block's piece. It is
 * only a hint, and the address may lie outside the array. */
INLINE void fetch_ahead(const view *v, const block *b) {
    const ptrdiff_t step = v->stride[ALONG_ROW], ahead = BLOCKS_AHEAD * b->rows * v->stride[ROWS];
    if (!present(v) || step > (ptrdiff_t)sizeof(double)) return; /* its points lie far apart */
    const uintptr_t later = (uintptr_t)first_point(v, b) + (uintptr_t)ahead;
    for (ptrdiff_t at = 0; at < b->rows * b->length * step; at += CACHE_LINE)
        __builtin_prefetch((const void *)(later + (uintptr_t)at));
}

/* Copy a block from an array of any type, and return the copy. */
double *block_copy(double *buffer, const view *source, const block *b);
float *block_copy_singles(float *buffer, const view *source, const block *b);

/* The block as a flat array: the source's own memory if that will do, or else a copy. */
INLINE const double *block_read(double *buffer, const view *v, const block *b) {
    fetch_ahead(v, b);
    return is_flat(v, b, REAL64) ? (double *)first_point(v, b) : block_copy(buffer, v, b);
}

INLINE const float *block_read_singles(float *buffer, const view *v, const block *b) {
    fetch_ahead(v, b);
    return is_flat(v, b, REAL32) ? (float *)first_point(v, b) : block_copy_singles(buffer, v, b);
}

/* Declares `name`, the block of `source` as flat doubles. */
#define READ(name, source, b)                                                                      \
    DOUBLES(name##_buffer);                                                                        \
    const double *name = block_read(name##_buffer, source, b)

/* out = values */
void block_store(const view *out, const block *b, const double *values);

/* out += weight * values. Where there is a mask and it is false, `out` is not written. */
void block_add(const view *out, const block *b, const double *values, double weight,
               const double *mask);

/* out += weight * rate. The rows of `rate` are contiguous, and start `row_step` numbers apart. */
void block_add_rate(const view *out, const block *b, const float *rate, ptrdiff_t row_step,
                    double weight);

#endif
