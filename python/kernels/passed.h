/* What the calls on a rectangle share: the gate's guard, and the checks of the host's arrays. */
#ifndef AMPT_KERNELS_PASSED_H
#define AMPT_KERNELS_PASSED_H

#include "block.h"
#include "gate.h"

/* Relaxed: for what threads share while they are inside, and that orders nothing else. */
#define SHARED(place) __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define SHARE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELAXED)

/* gate.c. A thread that is refused has not entered. */
int enter_gate(gate *g, const host_call *call);
void leave_gate(gate *g);
int serves_time(const gate *g, double time);

/* The range of positive_number in _base/checks.py. */
INLINE int is_a_step(double dt) { return 1e-100 <= dt && dt <= 1e12; }

enum { NOT_PASSED = -1, NO_FACE = -1 };

/* A passed array as [i, j, level]. `shape` has the extra face only at the rank's own edge. */
typedef struct {
    view values; /* ABSENT until it has been looked at */
    ptrdiff_t shape[3];
    int face; /* the axis along which it is staggered */
    const char *name;
} seen_array;

/* The columns that a call's arrays cover. The first array that is looked at sets the `extent`. */
typedef struct {
    const gate *gate;
    const host_call *call;
    ptrdiff_t first[2], extent[2];
    const char *measured_by;
} rectangle;

/* All of these return 0 for a fault, which they leave in the call. */

int refuse(const host_call *call, const char *format, ...) __attribute__((format(printf, 2, 3)));
int begin_rectangle(rectangle *r, const gate *g, const host_call *call);

/* `place` gets, for each known name, its index among the call's arrays. Any other name goes to
 * `is_harmless`, in lower case and without blanks. */
int find_names(int *place, const rectangle *r, int (*is_harmless)(const rectangle *, const char *));
int is_no_near_miss(const rectangle *r, const char *name);
int see_array(seen_array *seen, rectangle *r, const known_name *name, const passed_array *array);
int is_writable(const rectangle *r, const seen_array *seen, const passed_array *array);

/* The axes from the fastest in memory. One with a single point comes last. */
void find_order(int order[3], const seen_array *seen);

#endif
