/* A field that depends on no other: a wind, a hydrometeor, or the temperature on its own. */
#include "channel.h"

VECTORISED static void perturb_plain(const pass *s) {
    const channel *c = &s->sweep->field;
    DOUBLES(state_buffer);
    change x;
    propose(&x, s, c);
    limit_to_bounds(&x, s, c->bounded ? read_state(state_buffer, s, c) : NULL);
    deliver(&x, s);
}

void plain_block(const pass *s) { perturb_plain(s); }
