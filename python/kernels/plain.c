/* A field that depends on no other: a wind, a hydrometeor, or the temperature on its own. */
#include "channel.h"

VECTORISED static void perturb_plain(const pass *s) {
    const channel *c = &s->sweep->field;
    DOUBLES(state);
    change x;
    propose(&x, s, c);
    limit_and_deliver(&x, s, c->bounded ? load_state(state, s, c) : NULL);
}

void plain_block(const pass *s) {
    const channel *c = &s->sweep->field;
    if (c->sppt_count || c->bounded || present(&c->mask) || s->measure) perturb_plain(s);
    else block_add_ampt(c, &s->block, c->to_rate ? 1 : s->dt);
}
