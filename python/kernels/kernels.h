/* The loops that the profile names. Python decides what they run on; they check nothing.
 * cffi parses this file too, so it holds no preprocessor lines. */

enum number_type {
    ABSENT,
    REAL32,
    REAL64,
    INT8,
    INT16,
    INT32,
    INT64,
    UINT8,
    UINT16,
    UINT32,
    UINT64
};

/* A strided array. Strides are signed bytes; 0 repeats a value along that axis. */
typedef struct {
    char *data;
    ptrdiff_t stride[3];
    int type;
} view;

/* ---- modes.c ---- */

/* One exact time step of `lines` vertical lines of Fourier modes.
 * state:  [line][3 stages][real, imaginary][count]
 * table:  [class][9][count], the transition's first row and the noise's Cholesky factor
 * spans:  [class][first, stop), the modes that have any variance
 * stream: Philox's key, then the upper half of its counter */
void advance_modes(float *state, ptrdiff_t lines, ptrdiff_t count, const uint32_t *first_mode,
                   const int32_t *line_class, const float *table, const int32_t *spans,
                   const uint32_t *stream, uint32_t snapshot);

/* ---- parameters.c ---- */

void exp_in_place(double *values, ptrdiff_t count); /* for |values| < 700 */
void erf_in_place(double *values, ptrdiff_t count);

/* ---- resample.c ---- */

/* Point i is low_weight[i] * coarse[low[i]] + high_weight[i] * coarse[high[i]]. */
typedef struct {
    ptrdiff_t count;
    const int32_t *low, *high;
    const float *low_weight, *high_weight;
} stencil;

/* out (+)= level_factor * point_factor * coarse interpolated in x and y.
 * Views are real32 and [x, y, level]; scratch holds 2 * levels * x->count numbers. */
void resample(const view *coarse, const stencil *x, const stencil *y, ptrdiff_t levels,
              const float *level_factor, const view *point_factor, const view *out, int accumulate,
              float *scratch);

/* The same for columns that lie anywhere. `patch` is [node][patch_levels], and each column [j][i]
 * has four `corners` in it, with `weights`. `shape` is that of `out`; scratch holds one column. */
void resample_points(const float *patch, ptrdiff_t patch_levels, const int32_t *corners,
                     const float *weights, const ptrdiff_t shape[3], const float *level_factor,
                     const view *point_factor, const view *out, int accumulate, float *scratch);

/* ---- apply.c ----
 *
 * Adds a step's perturbations to the host's arrays. From the science outward:
 *
 *   formulas/                                    each formula, at one point
 *   channel.h, bounds.h, humidity.h, pressure.h  the formulas applied to a block of points
 *   plain.c, air.c, soil.c                       their order, for each kind of field
 *   sweep.c, block.c                             the way through the arrays, block by block
 *   apply.c                                      which fields share a sweep, and its axes */

/* For the log: sums over a field's unmasked points, estimated from a sample of them. */
typedef struct {
    double points;
    double squares;      /* of the increments delivered */
    double limited;      /* points whose increment a limit changed */
    double rounded_away; /* points whose increment is too small to change a real32 state */
    double sum;          /* of the increments delivered */
} tally;

/* All views from here on are [i, j, level]. Those that a field has no use for are ABSENT. */

enum field_kind {
    PLAIN,
    TEMPERATURE,
    POTENTIAL_TEMPERATURE,
    HUMIDITY,
    PRESSURE,
    SOIL_TEMPERATURE,
    SOIL_WATER
};

/* What is to be done to one field, on all of the rank's columns. */
typedef struct {
    int kind;
    view ampt[2];          /* AMPT's rate at this snapshot and, if linear in time, at the next */
    const double *weights; /* of those two */
    int sppt_count;        /* processes */
    const view *sppt_pattern;
    view sppt_taper;
    view once;           /* the initial perturbation */
    int bounded;         /* by the settings lower_bound and upper_bound, if the state is given */
    double lower, upper; /* infinite where open */
    view thickness;      /* of the layers of soil water */
} field_plan;

/* A rectangle of the rank's columns. */
typedef struct {
    ptrdiff_t i_start, i_stop, j_start, j_stop;
} section;

/* What an advance hands over. It knows nothing of the host's arrays. */
typedef struct {
    int field_count;
    const field_plan *fields;
    ptrdiff_t section_count, columns;
    const section *sections; /* nothing outside them is read or written */
    int levels_rise, saturation_limiter;
} step_plan;

/* The host's arrays of one field, on a rectangle of columns with all their levels. */
typedef struct {
    view out; /* what is perturbed: the state, or with `to_rate` its rate of change */
    ptrdiff_t shape[3];
    int to_rate;
    view state, reference; /* their sum is the full value, where a formula reads it */
    view mask;             /* points below 0.5 are left alone */
    const view *sppt_tendency;
    int host_tendency_count;
    const view *host_tendencies; /* those that the host will add beside the rate */
    view qv_sat, land, wilting_point, field_capacity;
} field_arrays;

/* `arrays` and `tallies` have an entry for each field of the plan. The rectangle begins at the
 * rank's column (first_i, first_j). Unless `tallies` is NULL, a sample of the points is added to
 * them, and another `sample` takes other points. The fields get the same bits either way.
 *
 * It writes only `out` and `tallies`, so threads may call it at once on rectangles of their own. */
void apply(const step_plan *plan, const field_arrays *arrays, ptrdiff_t first_i, ptrdiff_t first_j,
           double dt, tally *tallies, int sample);
