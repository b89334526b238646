/* The steps that every perturbed field goes through on one block: the schemes propose an increment,
 * the limits cut it, and it is delivered to the host's array. */
#ifndef AMPT_KERNELS_CHANNEL_H
#define AMPT_KERNELS_CHANNEL_H

#include "bounds.h"
#include "formulas/increments.h"

/* What is about to happen to one field. */
typedef struct {
    const channel *channel;
    int has_ampt, has_other;
    const double *mask; /* NULL if the field has none */
    const float *rate;  /* AMPT's part, per second */
    DOUBLES(ampt);      /* the increment of AMPT, */
    DOUBLES(other);     /* of SPPT or the initial soil, */
    DOUBLES(both);      /* and of both together */
    double *increment;  /* whichever of these three is the whole */
    DOUBLES(wanted);    /* the whole without limits, at the tally's sample only */
    DOUBLES(mask_buffer);
    SINGLES(rate_buffer);
} change;

INLINE const double *read_mask(double *buffer, const pass *s, const channel *c) {
    return present(&c->mask) ? block_read(buffer, &c->mask, &s->block) : NULL;
}

INLINE const float *find_ampt_rate(float *buffer, const pass *s, const channel *c) {
    static const float zeros[BLOCK_POINTS];
    if (!present(&c->ampt[0])) return zeros;
    const float *now = block_read_singles(buffer, &c->ampt[0], &s->block);
    if (!present(&c->ampt[1])) return now;
    SINGLES(next_buffer);
    const float *next = block_read_singles(next_buffer, &c->ampt[1], &s->block);
    const float weights[2] = {(float)c->weights[0], (float)c->weights[1]};
    EACH(i, s->n) buffer[i] = blended_rate(now[i], next[i], weights);
    if (present(&c->ampt[2])) {
        const float *steady = block_read_singles(next_buffer, &c->ampt[2], &s->block);
        EACH(i, s->n) buffer[i] += steady[i];
    }
    return buffer;
}

/* The last process also completes the increment, which saves a loop. So does taking the taper as
 * one number where the block lies on one level. */
INLINE void find_sppt_increment(double *increment, const pass *s, const channel *c) {
    DOUBLES(sum);
    DOUBLES(tapers);
    const view *v = &c->sppt_taper;
    const int one_level = !v->stride[ALONG_ROW] && (s->block.rows == 1 || !v->stride[ROWS]);
    const double dt = s->dt, taper = *(double *)first_point(v, &s->block);
    if (!one_level) block_copy(tapers, v, &s->block);
    for (int process = 0; process < c->sppt_count; process++) {
        READ(pattern, &c->sppt_pattern[process], &s->block);
        READ(tendency, &c->sppt_tendency[process], &s->block);
        EACH(i, s->n) {
            const double rate = (process ? sum[i] : 0) + sppt_rate(pattern[i], tendency[i]);
            if (process + 1 < c->sppt_count) sum[i] = rate;
            else increment[i] = sppt_increment(rate, one_level ? taper : tapers[i], dt);
        }
    }
}

/* The log reports how often a limit changed what the schemes wanted. */
INLINE void note_wanted(change *x, const pass *s) {
    if (!s->measure) return;
    EACH_SAMPLE(i, s)
    x->wanted[i] = ampt_increment(x->rate[i], s->dt) + (x->has_other ? x->other[i] : 0);
}

INLINE void add_initial_rate(change *x, const pass *s) {
    READ(once, &x->channel->once, &s->block);
    const double dt = s->dt;
    const float *rate = x->rate;
    for (ptrdiff_t i = 0; i < s->n; i++) x->rate_buffer[i] = (float)(rate[i] + once[i] / dt);
    x->rate = x->rate_buffer;
}

/* What the schemes ask for. */
INLINE void propose(change *x, const pass *s, const channel *c) {
    if (c->out.data != c->state.data) fetch_ahead(&c->out, &s->block); /* a state is read anyway */
    x->channel = c;
    x->mask = read_mask(x->mask_buffer, s, c);
    x->rate = find_ampt_rate(x->rate_buffer, s, c);
    const int joins_rate = has_initial_rate(s, c);
    if (joins_rate) add_initial_rate(x, s);
    x->has_other = c->sppt_count || (present(&c->once) && !joins_rate);
    x->has_ampt = present(&c->ampt[0]) || joins_rate || !x->has_other; /* pressure's comes later */
    if (c->sppt_count) find_sppt_increment(x->other, s, c);
    else if (x->has_other) block_copy(x->other, &c->once, &s->block);
    note_wanted(x, s);
}

INLINE void take_ampt(change *x, const pass *s) {
    const double dt = s->dt;
    if (x->has_ampt)
        EACH(i, s->n) x->ampt[i] = ampt_increment(x->rate[i], dt);
}

/* Adds the parts up, within lower_bound and upper_bound. AMPT's part is cut alike for both signs,
 * and `rate` follows the cut. The sum is then truncated. */
INLINE void combine_within_bounds(change *x, const pass *s, const extremes *e) {
    const int bounded = x->channel->bounded;
    const double per_second = 1 / s->dt;
    leeway l;
    if (bounded) find_leeway(&l, s, x->channel, e);
    if (bounded && x->has_ampt) {
        EACH(i, s->n) {
            x->ampt[i] = cut_symmetrically(x->ampt[i], smaller(l.down[i], l.up[i]));
            x->rate_buffer[i] = (float)(x->ampt[i] * per_second);
        }
        x->rate = x->rate_buffer;
    }
    if (x->has_ampt && x->has_other)
        EACH(i, s->n) x->both[i] = x->ampt[i] + x->other[i];
    x->increment = !x->has_other ? x->ampt : !x->has_ampt ? x->other : x->both;
    if (bounded && x->has_other)
        EACH(i, s->n) x->increment[i] = truncated(x->increment[i], l.down[i], l.up[i]);
}

/* For a field that has no limits but its bounds. `state` is read only if it has those. A field
 * that only adds its rate needs no increment. */
INLINE void limit_to_bounds(change *x, const pass *s, const double *state) {
    if (only_adds_rate(s, x->channel)) return;
    extremes e;
    if (x->channel->bounded) find_extremes(&e, s, x->channel, state);
    take_ampt(x, s);
    combine_within_bounds(x, s, &e);
}

/* For humidity and soil water. A rate shrinks by a rounding error, so that dt times it is within
 * their limits too. */
INLINE void deliver_limited(const change *x, const pass *s) {
    const channel *c = x->channel;
    if (s->measure) tally_block(s, c, x->increment, x->wanted, x->mask);
    block_add(&c->out, &s->block, x->increment, c->to_rate ? inside(c) / s->dt : 1, x->mask);
}

/* For all other fields. */
INLINE void deliver(const change *x, const pass *s) {
    const channel *c = x->channel;
    const double dt = s->dt;
    if (s->measure) tally_block(s, c, x->increment, x->wanted, x->mask);
    if (only_adds_rate(s, c))
        block_add_rate(&c->out, &s->block, x->rate, s->block.length, c->to_rate ? 1 : dt);
    else if (c->to_rate && !x->has_other) {
        DOUBLES(rate); /* an uncut rate arrives exactly, not as (dt rate) / dt */
        EACH(i, s->n) {
            const int exact = x->increment[i] == ampt_increment(x->rate[i], dt);
            rate[i] = exact ? x->rate[i] : x->increment[i] * (1 / dt);
        }
        block_add(&c->out, &s->block, rate, 1, x->mask);
    } else block_add(&c->out, &s->block, x->increment, c->to_rate ? 1 / dt : 1, x->mask);
}

#endif
