/* The steps that every perturbed field goes through, on one block. */
#ifndef AMPT_KERNELS_CHANNEL_H
#define AMPT_KERNELS_CHANNEL_H

#include "fetch_ahead.h"

#define EACH(i) for (ptrdiff_t i = 0; i < n; i++)

enum wide_buffer { INCREMENT, SPPT, WANTED, SPARE, T, QV, QV_SAT, P, P_ABOVE, WIDE_BUFFERS };
enum narrow_buffer {
    RATE,
    NARROW_SPARE,
    NARROW_T,
    NARROW_QV,
    NARROW_P,
    NARROW_P_ABOVE,
    WARMING,
    WARMING_ABOVE,
    INTEGRAL,
    NARROW_BUFFERS
};

/* Within a block everything is read before it is written. So limits see the state as it was
 * passed in, and a rate may be its own tendency. */
typedef struct {
    const sweep *sweep;
    block block, next_block;
    double dt;
    int measure;
    double *wide[WIDE_BUFFERS];
    float *narrow[NARROW_BUFFERS];
} pass;

void air_block(pass *s);
void soil_block(const pass *s);
void count_block(const pass *s, const channel *c, const double *increment, const double *land);

INLINE double *loaded(const pass *s, enum wide_buffer into, const view *source) {
    block_load(s->wide[into], source, &s->block);
    return s->wide[into];
}

/* Just under 1: a limit times this survives rounding to the channel's precision. */
INLINE double inside(const channel *c) {
    return c->out.type == REAL32 || c->state.type == REAL32 ? 1 - 0x1p-22 : 1 - 0x1p-44;
}

/* AMPT's perturbation per second. */
INLINE float *ampt_rate(const pass *s, const channel *c) {
    const ptrdiff_t n = points_in(&s->block);
    float *restrict rate = s->narrow[RATE], *restrict next = s->narrow[NARROW_SPARE];
    block_load_singles(rate, &c->ampt[0], &s->block);
    if (present(&c->ampt[1])) {
        const float now_weight = (float)c->weights[0], next_weight = (float)c->weights[1];
        block_load_singles(next, &c->ampt[1], &s->block);
        EACH(i) rate[i] = now_weight * rate[i] + next_weight * next[i];
    }
    return rate;
}

INLINE double *over_step(const pass *s, enum wide_buffer into, const float *rate) {
    const ptrdiff_t n = points_in(&s->block);
    const double dt = s->dt;
    double *restrict increment = s->wide[into];
    EACH(i) increment[i] = dt * (double)rate[i];
    return increment;
}

/* NULL where the field has no SPPT. */
INLINE double *sppt_increment(const pass *s, const channel *c) {
    if (!c->sppt_count) return NULL;
    const ptrdiff_t n = points_in(&s->block);
    const double dt = s->dt;
    double *restrict sum = s->wide[SPPT];
    EACH(i) sum[i] = 0;
    for (int process = 0; process < c->sppt_count; process++)
        block_add_product(sum, &c->sppt_pattern[process], &c->sppt_tendency[process], &s->block);
    const double *taper = loaded(s, SPARE, &c->sppt_taper);
    EACH(i) sum[i] *= dt * taper[i];
    return sum;
}

INLINE void add_to(ptrdiff_t n, double *restrict sum, const double *term) {
    if (term)
        EACH(i) sum[i] += term[i];
}

/* Keeps the unlimited increment, to count the limited points by. */
INLINE void note_wanted(const pass *s, const float *rate, const double *other) {
    if (s->measure) add_to(points_in(&s->block), over_step(s, WANTED, rate), other);
}

/* A limited rate shrinks by a rounding error, so that dt times it is within the limit too. */
INLINE void deliver_limited(const pass *s, const channel *c, const double *increment,
                            const double *land) {
    if (s->measure) count_block(s, c, increment, land);
    block_add(&c->out, &s->block, increment, c->to_rate ? inside(c) / s->dt : 1);
}

/* `sppt` may be NULL, and is overwritten. */
INLINE void deliver(const pass *s, const channel *c, const float *rate, double *sppt) {
    if (sppt && present(&c->ampt[0]))
        add_to(points_in(&s->block), sppt, over_step(s, INCREMENT, rate));
    if (s->measure) count_block(s, c, sppt ? sppt : over_step(s, INCREMENT, rate), NULL);
    if (sppt) block_add(&c->out, &s->block, sppt, c->to_rate ? 1 / s->dt : 1);
    else block_add_singles(&c->out, &s->block, rate, c->to_rate ? 1 : s->dt);
}

#endif
