/* A block is a few rows of one plane. The formulas run on flat real64 copies of it that stay in
 * the cache, so they know nothing of the host's precision and strides. */
#ifndef AMPT_KERNELS_BLOCK_H
#define AMPT_KERNELS_BLOCK_H

#include "common.h"

typedef struct {
    ptrdiff_t length, rows, first_row, plane;
} block;

INLINE ptrdiff_t points_in(const block *b) { return b->length * b->rows; }
INLINE int present(const view *v) { return v->type != ABSENT; }

void block_load(double *restrict values, const view *source, const block *b);

/* out += scale * values */
void block_add(const view *out, const block *b, const double *values, double scale);

/* out += scale * (weights . sources), straight from real32 sources: the whole of a plain step. */
void block_add_weighted(const view *out, const block *b, const view sources[2],
                        const double weights[2], double scale);

#endif
