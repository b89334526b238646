/* A field that depends on no other: a wind, a hydrometeor, or the temperature on its own. */
#include "channel.h"
#include "direct_plain.h"

VECTORISED static void perturb_plain(const pass *s) {
    const channel *c = &s->sweep->field;
    DOUBLES(state_buffer);
    change x;
    propose(&x, s, c);
    limit_to_bounds(&x, s, c->bounded ? read_state(state_buffer, s, c) : NULL);
    deliver(&x, s);
}

VECTORISED static void perturb_plain_directly(const pass *s, const channel *c) {
    if (c->out.type == REAL64) add_directly(s, c, REAL64);
    else add_directly(s, c, REAL32);
}

void plain_block(const pass *s) { perturb_plain(s); }
void direct_plain_block(const pass *s, const channel *c) { perturb_plain_directly(s, c); }
