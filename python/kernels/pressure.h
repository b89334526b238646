/* The hydrostatic integral down the columns of one block, whichever way they lie in memory.
 *
 * It passes over a level whose pressure is masked: that level repeats the one above it, which
 * gives its layer no thickness. */
#ifndef AMPT_KERNELS_PRESSURE_H
#define AMPT_KERNELS_PRESSURE_H

#include "formulas/hydrostatic.h"
#include "sweep.h"

/* One level of n columns, which lie side by side. */
INLINE void descend_one_level(float *rate, ptrdiff_t n, level_above *above, const float *warming,
                              const double *p, const double *mask) {
    EACH(i, n) {
        const int counts = !mask || is_true(mask[i]);
        const double p_here = counts ? p[i] : above->p[i];
        const float warming_here = counts ? warming[i] : above->warming[i];
        above->integral[i] += layer_integral(warming_here, above->warming[i], p_here, above->p[i]);
        above->p[i] = p_here, above->warming[i] = warming_here;
        rate[i] = pressure_rate(p_here, above->integral[i]);
    }
}

/* The block is one level, or each of its rows is. */
INLINE void integrate_across(float *rate, const pass *s, const float *warming, const double *p,
                             const double *mask) {
    const int axis = s->sweep->level_axis;
    const ptrdiff_t columns = axis == ROWS ? s->block.length : s->n;
    level_above *above = s->above;
    if (s->block.start[axis] == 0)
        EACH(i, columns) above->p[i] = NO_LEVEL, above->warming[i] = above->integral[i] = 0;
    for (ptrdiff_t at = 0; at < s->n; at += columns) {
        if (mask) descend_one_level(rate + at, columns, above, warming + at, p + at, mask + at);
        else descend_one_level(rate + at, columns, above, warming + at, p + at, NULL);
    }
}

/* Each row is a whole column. Only the running sum goes point by point. Masked levels of `warming`
 * and `p` are overwritten. */
INLINE void integrate_along_rows(float *rate, const pass *s, float *warming, double *p,
                                 const double *mask) {
    const ptrdiff_t levels = s->block.length, upward = s->sweep->upward;
    const ptrdiff_t down = upward ? -1 : 1, first_top = upward ? levels - 1 : 0;
    for (ptrdiff_t top = first_top; mask && top < s->n; top += levels)
        for (ptrdiff_t k = 0, i = top; k < levels; k++, i += down)
            if (!is_true(mask[i]))
                p[i] = k ? p[i - down] : NO_LEVEL, warming[i] = k ? warming[i - down] : 0;

    SINGLES(layer); /* that of a top level spans two columns, and is not used */
    SINGLES(integral);
    EACH(pair, s->n - 1) {
        const ptrdiff_t i = pair + !upward;
        layer[i] = layer_integral(warming[i], warming[i - down], p[i], p[i - down]);
    }
    for (ptrdiff_t top = first_top; top < s->n; top += levels) {
        float sum = integral[top] = 0;
#pragma GCC unroll 4
        for (ptrdiff_t k = 1; k < levels; k++)
            integral[top + k * down] = sum += layer[top + k * down];
    }
    EACH(i, s->n) rate[i] = pressure_rate(p[i], integral[i]);
}

#endif
