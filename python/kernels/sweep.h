/* What the loop over blocks hands to the code for each kind of field. */
#ifndef AMPT_KERNELS_SWEEP_H
#define AMPT_KERNELS_SWEEP_H

#include "block.h"

/* The pressure integral at the level that it has reached, carried from block to block. */
enum { MOST_COLUMNS = 4208 }; /* no power of two, or the arrays would meet in the cache */
typedef struct {
    _Alignas(64) double p[MOST_COLUMNS];
    float warming[MOST_COLUMNS], integral[MOST_COLUMNS];
} level_above;

/* One block's turn in a sweep. A field's arrays are all read before its output is written. So
 * limits see the state as it was passed, and a rate may be the same array as a tendency. */
typedef struct {
    const sweep *sweep;
    block block;
    ptrdiff_t n; /* points in the block */
    double dt;
    int measure;
    ptrdiff_t first_sample;
    level_above *above;
    ptrdiff_t first_column; /* the block's place in `above` */
} pass;

/* The points of the block that count toward the log's tallies. */
#define EACH_SAMPLE(i, s)                                                                          \
    for (ptrdiff_t i = (s)->first_sample; i < (s)->n; i += (s)->sweep->sample_stride)

/* Whether AMPT's rate goes to the field as it is, and the log does not ask about it. */
INLINE int only_adds_rate(const pass *s, const channel *c) {
    return !c->sppt_count && !c->bounded && !present(&c->mask) && !s->measure;
}

void plain_block(const pass *s);
void air_block(const pass *s);
void soil_block(const pass *s);

/* Adds the block's sample to the field's tally. `wanted` is the increment before the limits. */
void tally_block(const pass *s, const channel *c, const double *increment, const double *wanted,
                 const double *mask);

#endif
