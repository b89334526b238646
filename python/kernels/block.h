/* A block is a few rows of one plane, or a part of one long row. The formulas run on flat copies
 * of it that stay in the cache, so they know nothing of the host's precision and strides. */
#ifndef AMPT_KERNELS_BLOCK_H
#define AMPT_KERNELS_BLOCK_H

#include "common.h"

typedef struct {
    ptrdiff_t start[3], length, rows;
} block;

/* Declare a buffer for the points of one block. */
#define DOUBLES(name) _Alignas(64) double name[BLOCK_POINTS]
#define SINGLES(name) _Alignas(64) float name[BLOCK_POINTS]

/* A loop whose points do not depend on each other, so that the compiler vectorises it. */
#define EACH(i, count) NO_ALIASING for (ptrdiff_t i = 0, end = (count); i < end; i++)

INLINE ptrdiff_t points_in(const block *b) { return b->length * b->rows; }
INLINE int present(const view *v) { return v->type != ABSENT; }
INLINE int is_true(double mask) { return mask >= 0.5; }

/* Copy a block from an array of any type, and return the copy. */
double *block_load(double *values, const view *source, const block *b);
float *block_load_singles(float *values, const view *source, const block *b);

/* out += weight * values. Where there is a mask and it is false, `out` is not written. */
void block_add(const view *out, const block *b, const double *values, double weight,
               const double *mask);

/* out += weight * AMPT's rate, with no copy between: all that a field without limits needs. */
void block_add_ampt(const channel *c, const block *b, double weight);

#endif
