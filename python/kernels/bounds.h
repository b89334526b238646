/* Where a field stands on one block, and how far its bounds let it move. */
#ifndef AMPT_KERNELS_BOUNDS_H
#define AMPT_KERNELS_BOUNDS_H

#include "formulas/limits.h"
#include "sweep.h"

INLINE int has_real32(const channel *c) { return c->out.type == REAL32 || c->state.type == REAL32; }

/* A relative margin: four rounding errors of real32, or 512 of real64. */
INLINE double rounding_margin(int real32) { return real32 ? 0x1p-22 : 0x1p-44; }

/* Just under 1: a limit times this survives rounding to the field's precision. */
INLINE double inside(const channel *c) { return 1 - rounding_margin(has_real32(c)); }

/* The full value, or NULL if it is not given. Many hosts store only its deviation from a
 * reference profile. */
INLINE const double *read_state(double *buffer, const pass *s, const channel *c) {
    if (!present(&c->state)) return NULL;
    const double *state = block_read(buffer, &c->state, &s->block);
    if (!present(&c->reference)) return state;
    READ(reference, &c->reference, &s->block);
    EACH(i, s->n) buffer[i] = state[i] + reference[i];
    return buffer;
}

/* The values between which the host will leave the field if it is not perturbed. */
typedef struct {
    const double *lowest, *highest; /* the state itself, or else the buffers below */
    DOUBLES(lowest_buffer);
    DOUBLES(highest_buffer);
} extremes;

/* A host that is given a rate also moves the field by its own tendencies. */
INLINE void include_host_tendencies(extremes *e, const pass *s, const channel *c,
                                    const double *state) {
    DOUBLES(net);
    DOUBLES(gross);
    int real32 = has_real32(c);
    EACH(i, s->n) net[i] = gross[i] = 0;
    for (int process = 0; process < c->host_tendency_count; process++) {
        real32 |= c->host_tendencies[process].type == REAL32;
        READ(tendency, &c->host_tendencies[process], &s->block);
        EACH(i, s->n) net[i] += tendency[i], gross[i] += __builtin_fabs(tendency[i]);
    }
    const double dt = s->dt;
    const double relative_error = (c->host_tendency_count + 1) * rounding_margin(real32);
    /* A rate near the smallest number of its type is rounded by far more than its last digit. */
    const double underflow = (1 + dt) * (real32 ? 0x1p-147 : 0x1p-1022);
    EACH(i, s->n) {
        const double x = state[i], error = tendency_error(x, dt * gross[i], relative_error);
        e->lowest_buffer[i] = smaller(x, x + (dt * net[i] - error)) - underflow;
        e->highest_buffer[i] = larger(x, x + (dt * net[i] + error)) + underflow;
    }
    e->lowest = e->lowest_buffer, e->highest = e->highest_buffer;
}

/* The host rounds the deviation, which may be far larger than the full value. */
INLINE void include_rounding_of_deviation(extremes *e, const pass *s, const channel *c) {
    READ(reference, &c->reference, &s->block);
    const double margin = rounding_margin(has_real32(c) || c->reference.type == REAL32);
    EACH(i, s->n) {
        e->lowest_buffer[i] = e->lowest[i] - margin * __builtin_fabs(reference[i]);
        e->highest_buffer[i] = e->highest[i] + margin * __builtin_fabs(reference[i]);
    }
    e->lowest = e->lowest_buffer, e->highest = e->highest_buffer;
}

INLINE void find_extremes(extremes *e, const pass *s, const channel *c, const double *state) {
    e->lowest = e->highest = state;
    if (c->to_rate) include_host_tendencies(e, s, c, state);
    if (present(&c->reference)) include_rounding_of_deviation(e, s, c);
}

/* How far the field may move before it meets lower_bound and upper_bound. */
typedef struct {
    DOUBLES(down);
    DOUBLES(up);
} leeway;

/* A state meets a bound of 0 without rounding, so there a cut leaves exactly 0 and no residue. */
INLINE double inside_bound(const channel *c, double bound) {
    return bound == 0 && !c->to_rate && !present(&c->reference) ? 1 : inside(c);
}

INLINE void find_leeway(leeway *l, const pass *s, const channel *c, const extremes *e) {
    const double zero = opaque_zero();
    const double below = inside_bound(c, c->lower), above = inside_bound(c, c->upper);
    const double lower = larger(c->lower * below, c->lower / below);
    const double upper = smaller(c->upper * above, c->upper / above);
    EACH(i, s->n) {
        l->down[i] = below * room(lower, e->lowest[i], zero);
        l->up[i] = above * room(e->highest[i], upper, zero);
    }
}

#endif
