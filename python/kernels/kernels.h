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

/* ---- sweep.c ----
 *
 * Adds a step's perturbations to the host's arrays. From the science outward:
 *
 *   formulas/                                    each formula, at one point
 *   channel.h, bounds.h, humidity.h, pressure.h  the formulas applied to a block of points
 *   plain.c, air.c, soil.c                       their order, for each kind of field
 *   sweep.c, block.c                             the way through the arrays, block by block */

/* For the log: sums over a field's unmasked points, estimated from a sample of them. */
typedef struct {
    double points;
    double squares;      /* of the increments delivered */
    double limited;      /* points whose increment a limit changed */
    double rounded_away; /* points whose increment is too small to change a real32 state */
    double sum;          /* of the increments delivered */
} tally;

/* A channel holds the arrays of one field. Those that it has no use for are ABSENT. */
typedef struct {
    view out; /* what is perturbed: the state, or with `to_rate` its rate of change */
    int to_rate;
    view state, reference; /* their sum is the full value, where a formula reads it */
    view mask;             /* points below 0.5 are left alone */

    /* AMPT's rate at this snapshot of the pattern and, if it is linear in time, at the next. */
    view ampt[2];
    const double *weights; /* of those two */
    int sppt_count;        /* processes */
    const view *sppt_pattern, *sppt_tendency;
    view sppt_taper;
    view once; /* the perturbation of the initial soil */

    int bounded;         /* by the settings lower_bound and upper_bound */
    double lower, upper; /* infinite where open */
    int drift_count;
    const view *drifts; /* the tendencies that the host will add beside the rate */

    tally *tally;
} channel;

enum sweep_kind { PLAIN, AIR, SOIL };

/* The most points that are worked on at once. Their buffers then fit the first-level cache. */
enum { BLOCK_POINTS = 544 };

/* The points with start <= index < stop on each axis. */
typedef struct {
    ptrdiff_t start[3], stop[3];
} box;

/* The axes of a sweep and its views, from the fastest in memory to the slowest. */
enum axis { ALONG_ROW, ROWS, PLANES };

/* One pass over the host's arrays: for one field, or for the three that are coupled in the air. */
typedef struct {
    int kind;
    ptrdiff_t box_count;
    const box *boxes;  /* nothing outside them is read or written */
    int sample_stride; /* the tallies count every nth point */
    int sample_start;  /* moves on with each measuring step, so that all points get their turn */
    channel field;     /* in AIR, the temperature */

    channel humidity, pressure;
    view qv_sat;
    int potential_temperature, saturation_limiter;
    /* Where pressure is perturbed, levels run from the top down along this axis. Only along a row
     * may they run `upward`, and there they must fit in one block. */
    int level_axis, upward;

    view land, wilting_point, field_capacity, thickness; /* in SOIL; the last three for water */
} sweep;

/* With `measure`, also adds to each channel's tally. The fields get the same bits either way. */
void run_sweeps(sweep *sweeps, int count, double dt, int measure);
