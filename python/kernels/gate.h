/* The way in for a host's own threads: ampt_apply and ampt_collect, without Python or MPI.
 *
 * Python fills a `gate` in, and changes it only while it is closed. libampt and Python's own
 * `apply` both come through here. cffi parses this file too, after kernels.h. */

enum { FAULT_CAPACITY = 640, NO_INDEX = -2147483647 };

/* One of the host's arrays, as it was passed. `type` is a number_type. */
typedef struct {
    const char *name, *axes, *stagger;
    char *data;
    int type, ndim, is_read_only;
    int64_t shape[3], strides[3];
} passed_array;

/* `first` counts from 0. Its second index may be NO_INDEX. */
typedef struct {
    const passed_array *arrays;
    int count, first[2];
    char *fault; /* FAULT_CAPACITY letters, for why the call is refused */
} host_call;

/* A name that the settings have a use for. */
typedef struct {
    const char *text;
    int length, field;
    int has_levels, is_mask, may_be_flat, may_stagger;
} known_name;

/* Role in _plan/plan.py, but for those that only a renewal reads. */
enum array_role {
    PERTURBED,
    MULTIPLIED,
    STATE,
    HOST_TENDENCY,
    REFERENCE,
    SATURATION,
    WILTING_POINT,
    FIELD_CAPACITY,
    LAND,
    MASK
};

/* A Need of _plan/plan.py, with the names as their numbers. -1 is none. */
typedef struct {
    int name, field, role, beside[2], unless[2];
    const char *reason; /* NULL if the array is optional */
} array_need;

/* What is to be done, and the arrays that it takes: by field, and within that by role. */
typedef struct {
    const step_plan *plan;
    int need_count;
    const array_need *needs;
} applying;

typedef struct {
    int least_depth, most_depth;
    /* Of the largest rectangle so far: 16 times its points, plus 4 times the fastest axis in the
     * host's memory, plus the next. */
    int64_t order;
    tally sample;
} gate_field;

/* One term's tendency, as real32 [i, j, level] on the rank's columns. */
typedef struct {
    int names[2]; /* the first that is passed counts */
    view values;  /* ABSENT until something is collected */
    int depth;
} collected_tendency;

/* The bits on the first level of a column that has not been collected: a NaN of our own. */
enum { NOT_COLLECTED = 0x7fca3b71 };

typedef struct gate {
    /* All three return 1, or 0 if they have done nothing. The last is for libampt alone. */
    int (*apply)(struct gate *, const host_call *, double time, double dt);
    int (*collect)(struct gate *, const host_call *);
    int (*renew_idly)(struct gate *, double time, double dt);

    int rank, indices, has_faces, shape[2];
    int name_count, optional_count, field_count, tendency_count;
    const known_name *names;
    const char **optional; /* a near miss of these is refused */
    gate_field *fields;
    collected_tendency *tendencies;
    ptrdiff_t run_count; /* where the sections are many: the same row by row, in order */
    const section *runs;
    double least_temperature, least_pressure; /* at the lowest level */
    int is_logged;

    /* The plans serve the `time` of the last renewal and, unless `is_linear`, start up to end. */
    applying ordinary, with_initial;
    double time, dt, start, end, begin_time, end_time, initial_time;
    int is_linear, may_renew_idly, clock_count;
    const blend_clock *clocks;

    /* What has happened since Python last looked. */
    int has_applied, has_added_initial, awaits_collection;
    int64_t idle_renewals, steps, sampled_columns;
    double furthest_time, sampled_time;

    char apart[64]; /* every call writes what follows, so it needs a cache line of its own */
    uint64_t entered, left;
    char after[64];
} gate;

/* ---- gate.c ---- */

/* Sets its three functions, which libampt could not find by their names. */
void connect_gate(gate *g);

/* Returns 0 if a thread is inside. Until it is opened again, all that come are refused. */
int close_gate(gate *g);
void open_gate(gate *g);

/* An ordinary ampt_renew, as far as `apply_rectangle` needs it. Python catches up later. */
int renew_idly(gate *g, double time, double dt);

/* ---- rectangle.c ---- */

int apply_rectangle(gate *g, const host_call *call, double time, double dt);

/* ---- collect.c ---- */

int collect_rectangle(gate *g, const host_call *call);

/* `order` has the axes from the fastest in memory. Returns 0 for lack of memory. */
int allocate_tendency(collected_tendency *t, const int shape[2], int depth, const int order[3]);
void free_tendency(collected_tendency *t);

/* ---- near_miss.c ---- */

/* Whether `name` looks like a slip for `meant`, which is a field, '_' and a suffix. */
int is_near_miss(const char *name, const char *meant);
