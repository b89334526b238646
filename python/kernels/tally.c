/* The numbers behind the log's account of each field. */
#include "sweep.h"

void tally_block(const pass *s, const channel *c, const double *increment, const double *wanted,
                 const double *mask) {
    SINGLES(buffer);
    const int may_round_away = c->out.type == REAL32 && !c->to_rate;
    const float *state = may_round_away ? block_read_singles(buffer, &c->out, &s->block) : NULL;
    tally sample = {0};
    EACH_SAMPLE(i, s) {
        if (mask && !is_true(mask[i])) continue;
        sample.points += 1;
        sample.sum += increment[i];
        sample.squares += increment[i] * increment[i];
        sample.limited += increment[i] != wanted[i];
        if (may_round_away && increment[i] != 0)
            sample.rounded_away += (float)(state[i] + increment[i]) == state[i];
    }
    add_tally(c->tally, &sample, s->sweep->sample_stride);
}
