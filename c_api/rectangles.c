/* The calls that a host's threads make at once. They go to the perturber's gate, which has the
 * kernels' own functions, and never enter Python. */
#include <pthread.h>
#include <stdlib.h>

#include "internal.h"
#include "kernels.h"

#include "gate.h"

/* The kernels raise floating-point exceptions, and their bits depend on the rounding. On x86-64
 * they use only SSE, whose register costs a tenth as much to swap as the whole environment. */
#ifdef __x86_64__
#include <xmmintrin.h>
typedef unsigned arithmetic;
static void use_own(arithmetic *host) { *host = _mm_getcsr(), _mm_setcsr(_MM_MASK_MASK); }
static void give_back(const arithmetic *host) { _mm_setcsr(*host); }
#else
#include <fenv.h>
typedef fenv_t arithmetic;
static void use_own(arithmetic *host) { fegetenv(host), fesetenv(FE_DFL_ENV); }
static void give_back(const arithmetic *host) { fesetenv(host); }
#endif

enum { MOST_FIELDS = 2048 }; /* their descriptions lie on the thread's stack */

typedef struct entry {
    struct entry *next;
    uintptr_t handle;
    gate *gate;
} entry;

/* A call holds the lock until it is done, so that Python cannot free a gate under it. */
static entry *entries;
static pthread_rwlock_t lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;

static entry **link_to(uintptr_t handle) {
    entry **link = &entries;
    while (*link != NULL && (*link)->handle != handle) link = &(*link)->next;
    return link;
}

void store_gate(uintptr_t handle, uintptr_t address) {
    entry *fresh = malloc(sizeof *fresh);
    if (fresh == NULL) return;
    pthread_rwlock_wrlock(&lock);
    *fresh = (entry){entries, handle, (gate *)address};
    entries = fresh;
    pthread_rwlock_unlock(&lock);
}

void forget_gate(uintptr_t handle) {
    pthread_rwlock_wrlock(&lock);
    entry **link = link_to(handle), *old = *link;
    if (old != NULL) *link = old->next;
    pthread_rwlock_unlock(&lock);
    free(old);
}

/* NULL if there is none. Either way, `leave` must follow. */
static gate *enter(uintptr_t handle, arithmetic *host) {
    use_own(host);
    error_text()[0] = '\0';
    pthread_rwlock_rdlock(&lock);
    const entry *found = *link_to(handle);
    return found == NULL ? NULL : found->gate;
}

static void leave(const arithmetic *host) {
    pthread_rwlock_unlock(&lock);
    give_back(host);
}

bool renewed_idly(uintptr_t handle, double time, double dt) {
    arithmetic host;
    gate *own = enter(handle, &host);
    bool is_done = own != NULL && own->renew_idly(own, time, dt);
    leave(&host);
    return is_done;
}

static const char *describe(passed_array *arrays, const ampt_field *fields, int count) {
    static const int types[] = {
        [AMPT_REAL32] = REAL32, [AMPT_REAL64] = REAL64, [AMPT_INT32] = INT32,  [AMPT_INT64] = INT64,
        [AMPT_BOOL8] = UINT8,   [AMPT_BOOL32] = UINT32, [AMPT_BOOL64] = UINT64};
    for (int i = 0; i < count; i++) {
        ampt_field f;
        const char *fault = read_field(fields, i, &f);
        if (fault != NULL) return fault;
        int type = (unsigned)f.type < sizeof types / sizeof *types ? types[f.type] : ABSENT;
        arrays[i] = (passed_array){f.name,
                                   f.axes,
                                   f.stagger,
                                   f.data,
                                   type,
                                   f.ndim,
                                   false,
                                   {f.shape[0], f.shape[1], f.shape[2]},
                                   {f.strides[0], f.strides[1], f.strides[2]}};
    }
    return NULL;
}

/* `step` is the time and dt of ampt_apply, or NULL for ampt_collect. */
static int on_rectangle(const char *routine, ampt_perturber *perturber, const double *step,
                        const ampt_field *fields, int count, int first_x, int first_y) {
    const char *fault = count > MOST_FIELDS ? "field_count is far too large. Is it set?"
                                            : check_list(fields, count);
    passed_array arrays[fault ? 1 : count + 1];
    char reason[FAULT_CAPACITY];
    const host_call call = {arrays, count, {first_x, first_y}, reason};
    if (fault == NULL) fault = describe(arrays, fields, count);

    arithmetic host;
    gate *own = enter((uintptr_t)perturber, &host);
    bool succeeded = own != NULL && fault == NULL &&
                     (step ? own->apply(own, &call, step[0], step[1]) : own->collect(own, &call));
    if (own == NULL)
        fail("%s: the perturber is not initialised, or was finalized. Call ampt_init first.",
             routine);
    else if (!succeeded) fail("%s: rank %d: %s", routine, own->rank, fault ? fault : reason);
    leave(&host);
    return succeeded ? AMPT_SUCCESS : AMPT_FAILURE;
}

int ampt_apply(ampt_perturber *perturber, double time, double dt, const ampt_field *fields,
               int field_count, int first_x, int first_y) {
    return on_rectangle(__func__, perturber, (double[]){time, dt}, fields, field_count, first_x,
                        first_y);
}

int ampt_collect(ampt_perturber *perturber, const ampt_field *fields, int field_count, int first_x,
                 int first_y) {
    return on_rectangle(__func__, perturber, NULL, fields, field_count, first_x, first_y);
}
