/* Who may be inside: any number of the host's threads, or one call that changes the forecast. A
 * latecomer is refused, since to wait would hide the host's mistake. */
#include "passed.h"

/* Those who enter and those who leave are counted apart. One count would order each call after the
 * others', and so hide from ThreadSanitizer any race between two of a host's threads. */
static const uint64_t CLOSED = (uint64_t)1 << 63;

void connect_gate(gate *g) {
    g->apply = apply_rectangle, g->collect = collect_rectangle, g->renew_idly = renew_idly;
}

int close_gate(gate *g) {
    uint64_t as_many = __atomic_load_n(&g->left, __ATOMIC_ACQUIRE);
    return __atomic_compare_exchange_n(&g->entered, &as_many, as_many | CLOSED, 0, __ATOMIC_ACQUIRE,
                                       __ATOMIC_RELAXED);
}

void open_gate(gate *g) { __atomic_fetch_and(&g->entered, ~CLOSED, __ATOMIC_RELEASE); }

void leave_gate(gate *g) { __atomic_fetch_add(&g->left, 1, __ATOMIC_RELEASE); }

int enter_gate(gate *g, const host_call *call) {
    if (!(__atomic_fetch_add(&g->entered, 1, __ATOMIC_ACQUIRE) & CLOSED)) return 1;
    leave_gate(g);
    return refuse(call, "another thread is in a collective call with this perturber. Make those "
                        "from one thread, outside the parallel region.");
}

static int is_ordinary(const gate *g, double time) { return g->start <= time && time < g->end; }

int serves_time(const gate *g, double time) {
    return time == g->time || (!g->is_linear && is_ordinary(g, time));
}

/* Only the plain case of the next step in a row, from which the schedule learns nothing. */
int renew_idly(gate *g, double time, double dt) {
    if (!close_gate(g)) return 0;
    const int is_next = g->time < time && time <= g->time + 1.5 * g->dt && is_a_step(dt);
    const int is_idle = g->may_renew_idly && g->has_applied && is_next && is_ordinary(g, time);
    if (is_idle) {
        g->time = time, g->dt = dt, g->idle_renewals++;
        set_weights(g->clocks, g->clock_count, smaller(time, g->end_time));
    }
    open_gate(g);
    return is_idle;
}
