/* Between two snapshots: their weights at a time, and SPPT's pattern from them. */
#include "block.h"
#include "formulas/increments.h"

/* As unit_variance_weights in _geometry/interpolation.py, at `position` of _patterns/clock.py. */
void set_weights(const blend_clock *clocks, int count, double time) {
    for (const blend_clock *c = clocks; c < clocks + count; c++) {
        const double f = larger(larger((time + c->offset) / c->interval, 0) - c->snapshot, 0);
        const double deviation = __builtin_sqrt(1 - 2 * f * (1 - f) * (1 - c->correlation));
        c->weights[0] = (1 - f) / deviation, c->weights[1] = f / deviation;
    }
}

VECTORISED static void blend_row(const sppt_blend *b, double *out, ptrdiff_t first, ptrdiff_t n) {
    const float *now = b->snapshots + first;
    const double clip = b->clip;
    for (int scale = 0; scale < b->scales; scale++, now += (1 + b->is_linear) * b->columns) {
        const double stddev = b->stddev[scale], *weights = b->weights[scale];
        const double of_now = weights[0], of_next = weights[1];
        const float *next = now + b->is_linear * b->columns;
        if (!scale)
            EACH(i, n) out[i] = 0;
        if (b->is_linear)
            EACH(i, n) out[i] += stddev * (now[i] * of_now + next[i] * of_next);
        else
            EACH(i, n) out[i] += stddev * now[i];
    }
    if (b->is_logit)
        EACH(i, n) out[i] = logit_limit(out[i]);
    else
        EACH(i, n) out[i] = smaller(larger(out[i], -clip), clip);
}

void blend_sppt(const sppt_blend *b, double *pattern, const section *part) {
    for (ptrdiff_t j = part->j_start; j < part->j_stop; j++) {
        const ptrdiff_t first = j * b->row_length + part->i_start;
        blend_row(b, pattern + first, first, part->i_stop - part->i_start);
    }
}
