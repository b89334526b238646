/* A block is a few rows of one plane. The formulas run on flat copies of it that stay in the
 * cache, so they know nothing of the host's precision and strides. */
#ifndef AMPT_KERNELS_BLOCK_H
#define AMPT_KERNELS_BLOCK_H

#include "common.h"

typedef struct {
    ptrdiff_t length, rows, first_row, plane;
} block;

INLINE ptrdiff_t points_in(const block *b) { return b->length * b->rows; }
INLINE int present(const view *v) { return v->type != ABSENT; }

/* Any type. An absent view gives zeros. */
void block_load(double *restrict values, const view *source, const block *b);

/* The same for a real32 view. */
void block_load_singles(float *restrict values, const view *source, const block *b);

/* source + reference, which may be absent, in both precisions. `spare` is overwritten.
 * Without a reference, `wide` may be NULL. */
void block_load_full(double *restrict wide, float *restrict narrow, const view *source,
                     const view *reference, const block *b, double *restrict spare);

/* sum += factor * source */
void block_add_product(double *restrict sum, const view *factor, const view *source,
                       const block *b);

/* out += weight * values */
void block_add(const view *out, const block *b, const double *values, double weight);
void block_add_singles(const view *out, const block *b, const float *values, double weight);

/* The same, straight from a real32 view, or from a blend of two with equal strides: all that a
 * plain step does. */
void block_add_views(const view *out, const block *b, const view pair[2], const double shares[2],
                     double weight);

#endif
