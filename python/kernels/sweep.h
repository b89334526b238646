/* A sweep, and what its loop over blocks hands to the code for each kind of field. */
#ifndef AMPT_KERNELS_SWEEP_H
#define AMPT_KERNELS_SWEEP_H

#include "block.h"

/* One field's `field_plan` and `field_arrays` together, on the axes of a sweep. */
typedef struct {
    view out, state, reference, mask, ampt[3], sppt_taper, once;
    int to_rate, bounded, sppt_count, host_tendency_count;
    const view *sppt_pattern, *sppt_tendency, *host_tendencies;
    const double *weights;
    double lower, upper;
    tally *tally;
} channel;

enum sweep_kind { ALONE, IN_AIR, IN_SOIL };
enum { LEVEL = 2 }; /* of the indices [i, j, level] */

/* One pass over the host's arrays: for one field, or for the three that are coupled in the air. */
typedef struct {
    int kind;
    int index[3];                 /* which of [i, j, level] lies along each axis */
    ptrdiff_t first[2], shape[3]; /* of the host's arrays, by index */
    ptrdiff_t section_count;
    const section *sections;
    int sample_stride; /* the tallies count every nth point */
    channel field;     /* IN_AIR, the temperature */

    channel humidity, pressure;
    view qv_sat;
    int potential_temperature, saturation_limiter;
    /* Where pressure is perturbed, levels run from the top down along this axis. Only along a row
     * may they run `upward`, and there they must fit in one block. */
    int level_axis, upward, is_turned_over;

    view land, wilting_point, field_capacity, thickness; /* IN_SOIL; the last three for water */
} sweep;

void run_sweep(const sweep *w, double dt, int measure, int sample);

/* The pressure integral at the level that it has reached, carried from block to block. */
enum { MOST_COLUMNS = 4208 }; /* no power of two, or the arrays would meet in the cache */
typedef struct {
    _Alignas(64) double p[MOST_COLUMNS];
    float warming[MOST_COLUMNS], integral[MOST_COLUMNS];
} level_above;

/* From this length on, a row is a block of its own, which can be read where it lies. Shorter rows
 * are copied together, since each block has a fixed cost. */
enum { LONG_ROW = 96 };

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
    ptrdiff_t ahead[3];     /* from a point to the one that the direct loops fetch meanwhile */
} pass;

/* The points of the block that count toward the log's tallies. */
#define EACH_SAMPLE(i, s)                                                                          \
    for (ptrdiff_t i = (s)->first_sample; i < (s)->n; i += (s)->sweep->sample_stride)

/* Whether no setting, mask or initial perturbation changes what the schemes propose, and the log
 * does not ask about it. The direct loops serve only such fields. */
INLINE int goes_as_proposed(const pass *s, const channel *c) {
    return !c->bounded && !present(&c->mask) && !present(&c->once) && !s->measure;
}

/* Whether all that is proposed is AMPT's rate, too. */
INLINE int only_adds_rate(const pass *s, const channel *c) {
    return !c->sppt_count && goes_as_proposed(s, c);
}

/* Outside the soil, an initial perturbation is a part of AMPT's rate for one step. So it has the
 * same limits, and pressure follows it. */
INLINE int has_initial_rate(const pass *s, const channel *c) {
    return present(&c->once) && s->sweep->kind != IN_SOIL;
}

void plain_block(const pass *s);
void air_block(const pass *s);
void soil_block(const pass *s);
void direct_plain_block(const pass *s, const channel *c);
void direct_air_block(const pass *s);

/* Adds the block's sample to the field's tally. `wanted` is the increment before the limits. */
void tally_block(const pass *s, const channel *c, const double *increment, const double *wanted,
                 const double *mask);

#endif
