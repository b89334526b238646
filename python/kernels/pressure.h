/* The hydrostatic integral down the columns of one block, whichever way they lie in memory.
 *
 * It passes over a level whose pressure is masked: that level repeats the one above it, which
 * gives its layer no thickness. */
#ifndef AMPT_KERNELS_PRESSURE_H
#define AMPT_KERNELS_PRESSURE_H

#include "formulas/hydrostatic.h"
#include "sweep.h"

/* What the integral reads, on one block. `p_mask` is NULL if pressure has none. */
typedef struct {
    const float *t_rate;
    const double *t, *p, *p_mask;
} columns;

/* One level of n columns, which lie side by side in the block from point `first` on. */
INLINE void descend_one_level(float *rate, const pass *s, columns c, ptrdiff_t first, ptrdiff_t n) {
    level_above *above = s->above;
    EACH(column, n) {
        const ptrdiff_t i = first + column, j = s->first_column + column;
        const int counts = !c.p_mask || is_true(c.p_mask[i]);
        const double p = counts ? c.p[i] : above->p[j];
        const float own_warming = relative_warming(c.t_rate[i], (float)c.t[i]);
        const float warming = counts ? own_warming : above->warming[j];
        above->integral[j] +=
            layer_integral(warming, above->warming[j], layer_between(p, above->p[j]));
        above->p[j] = p, above->warming[j] = warming;
        rate[i] = pressure_rate(p, above->integral[j]);
    }
}

INLINE ptrdiff_t columns_across(const pass *s) {
    return s->sweep->level_axis == ROWS ? s->block.length : s->n;
}

/* Nothing lies above a block that begins at the top level. */
INLINE void begin_at_top(const pass *s) {
    level_above *above = s->above;
    if (s->block.start[s->sweep->level_axis] == 0)
        for (ptrdiff_t j = s->first_column, stop = j + columns_across(s); j < stop; j++)
            above->p[j] = NO_LEVEL, above->warming[j] = above->integral[j] = 0;
}

/* The block is one level, or each of its rows is. */
INLINE void integrate_across(float *rate, const pass *s, columns c) {
    const ptrdiff_t n = columns_across(s);
    begin_at_top(s);
    for (ptrdiff_t first = 0; first < s->n; first += n) {
        /* The second call compiles to a loop without masks. */
        if (c.p_mask) descend_one_level(rate, s, c, first, n);
        else descend_one_level(rate, s, (columns){c.t_rate, c.t, c.p, NULL}, first, n);
    }
}

/* Each row is a whole column. Only the running sum goes point by point. */
INLINE void sum_along_rows(float *rate, const pass *s, const float *warming, const double *p) {
    const ptrdiff_t levels = s->block.length, upward = s->sweep->upward;
    const ptrdiff_t down = upward ? -1 : 1, first_top = upward ? levels - 1 : 0;
    SINGLES(part); /* that of a top level spans two columns, and is not used */
    SINGLES(integral);
    EACH(pair, s->n - 1) {
        const ptrdiff_t i = pair + !upward;
        part[i] = layer_integral(warming[i], warming[i - down], layer_between(p[i], p[i - down]));
    }
    for (ptrdiff_t top = first_top; top < s->n; top += levels) {
        float sum = integral[top] = 0;
#pragma GCC unroll 4
        for (ptrdiff_t k = 1; k < levels; k++)
            integral[top + k * down] = sum += part[top + k * down];
    }
    EACH(i, s->n) rate[i] = pressure_rate(p[i], integral[i]);
}

INLINE void integrate_along_rows(float *rate, const pass *s, columns c) {
    const ptrdiff_t levels = s->block.length, upward = s->sweep->upward;
    const ptrdiff_t down = upward ? -1 : 1, first_top = upward ? levels - 1 : 0;
    SINGLES(warming);
    DOUBLES(filled_p);
    EACH(i, s->n) warming[i] = relative_warming(c.t_rate[i], (float)c.t[i]);
    for (ptrdiff_t top = first_top; c.p_mask && top < s->n; top += levels)
        for (ptrdiff_t k = 0, i = top; k < levels; k++, i += down) {
            filled_p[i] = is_true(c.p_mask[i]) ? c.p[i] : k ? filled_p[i - down] : NO_LEVEL;
            warming[i] = is_true(c.p_mask[i]) ? warming[i] : k ? warming[i - down] : 0;
        }
    sum_along_rows(rate, s, warming, c.p_mask ? filled_p : c.p);
}

#endif
