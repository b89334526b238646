/* The steps that every perturbed field goes through on one block: the schemes propose an increment,
 * the limits cut it, and it is delivered to the host's array. */
#ifndef AMPT_KERNELS_CHANNEL_H
#define AMPT_KERNELS_CHANNEL_H

#include "bounds.h"
#include "formulas/increments.h"

/* What is about to happen to one field. */
typedef struct {
    const channel *channel;
    int has_other;
    const double *mask; /* NULL, or mask_buffer */
    SINGLES(rate);      /* AMPT's part, per second */
    DOUBLES(other);     /* the increment of SPPT, or of the initial soil */
    DOUBLES(increment); /* of both together, as limited */
    DOUBLES(wanted);    /* the same without limits, at the tally's sample only */
    DOUBLES(mask_buffer);
} change;

INLINE const double *load_mask(double *mask, const pass *s, const channel *c) {
    return present(&c->mask) ? block_load(mask, &c->mask, &s->block) : NULL;
}

INLINE void load_ampt_rate(float *rate, const pass *s, const channel *c) {
    if (present(&c->ampt[0])) block_load_singles(rate, &c->ampt[0], &s->block);
    else EACH(i, s->n) rate[i] = 0;
    if (present(&c->ampt[1])) {
        SINGLES(next);
        const float weights[2] = {(float)c->weights[0], (float)c->weights[1]};
        block_load_singles(next, &c->ampt[1], &s->block);
        EACH(i, s->n) rate[i] = blended_rate(rate[i], next[i], weights);
    }
}

INLINE void find_sppt_increment(double *sum, const pass *s, const channel *c) {
    DOUBLES(pattern);
    DOUBLES(tendency);
    DOUBLES(taper);
    const double dt = s->dt;
    EACH(i, s->n) sum[i] = 0;
    for (int process = 0; process < c->sppt_count; process++) {
        block_load(pattern, &c->sppt_pattern[process], &s->block);
        block_load(tendency, &c->sppt_tendency[process], &s->block);
        EACH(i, s->n) sum[i] += sppt_rate(pattern[i], tendency[i]);
    }
    block_load(taper, &c->sppt_taper, &s->block);
    EACH(i, s->n) sum[i] = sppt_increment(sum[i], taper[i], dt);
}

/* The log reports how often a limit changed what the schemes wanted. */
INLINE void note_wanted(change *x, const pass *s) {
    if (!s->measure) return;
    EACH_SAMPLE(i, s)
    x->wanted[i] = ampt_increment(x->rate[i], s->dt) + (x->has_other ? x->other[i] : 0);
}

/* Everything but AMPT's rate, which pressure takes from the temperature. */
INLINE void begin_change(change *x, const pass *s, const channel *c) {
    x->channel = c;
    x->mask = load_mask(x->mask_buffer, s, c);
    x->has_other = c->sppt_count || present(&c->once);
    if (c->sppt_count) find_sppt_increment(x->other, s, c);
    else if (x->has_other) block_load(x->other, &c->once, &s->block);
}

/* What the schemes ask for. */
INLINE void propose(change *x, const pass *s, const channel *c) {
    load_ampt_rate(x->rate, s, c);
    begin_change(x, s, c);
    note_wanted(x, s);
}

/* Starts the increment with AMPT's part. */
INLINE void take_ampt(change *x, const pass *s) {
    const double dt = s->dt;
    EACH(i, s->n) x->increment[i] = ampt_increment(x->rate[i], dt);
}

/* Completes the increment, within lower_bound and upper_bound. AMPT's part is cut alike for both
 * signs, and `rate` follows the cut. The sum is then truncated. */
INLINE void add_other_within_bounds(change *x, const pass *s, const extremes *e) {
    double *increment = x->increment;
    if (!x->channel->bounded) {
        if (x->has_other) EACH(i, s->n) increment[i] += x->other[i];
        return;
    }
    leeway l;
    const double per_second = 1 / s->dt;
    find_leeway(&l, s, x->channel, e);
    EACH(i, s->n) {
        increment[i] = cut_symmetrically(increment[i], smaller(l.down[i], l.up[i]));
        x->rate[i] = (float)(increment[i] * per_second);
    }
    if (x->has_other)
        EACH(i, s->n) increment[i] = truncated(increment[i] + x->other[i], l.down[i], l.up[i]);
}

/* For humidity and soil water. A rate shrinks by a rounding error, so that dt times it is within
 * their limits too. */
INLINE void deliver_limited(const change *x, const pass *s) {
    const channel *c = x->channel;
    if (s->measure) tally_block(s, c, x->increment, x->wanted, x->mask);
    block_add(&c->out, &s->block, x->increment, c->to_rate ? inside(c) / s->dt : 1, x->mask);
}

/* For a field that has no limits but its bounds. `state` is read only if it has those. */
INLINE void limit_and_deliver(change *x, const pass *s, const double *state) {
    const channel *c = x->channel;
    const double dt = s->dt;
    extremes e;
    if (c->bounded) find_extremes(&e, s, c, state);
    take_ampt(x, s);
    add_other_within_bounds(x, s, &e);
    if (s->measure) tally_block(s, c, x->increment, x->wanted, x->mask);
    if (c->to_rate && !x->has_other) { /* an uncut rate arrives exactly, not as (dt rate) / dt */
        DOUBLES(rate);
        EACH(i, s->n) {
            const int exact = x->increment[i] == ampt_increment(x->rate[i], dt);
            rate[i] = exact ? x->rate[i] : x->increment[i] * (1 / dt);
        }
        block_add(&c->out, &s->block, rate, 1, x->mask);
    } else block_add(&c->out, &s->block, x->increment, c->to_rate ? 1 / dt : 1, x->mask);
}

#endif
