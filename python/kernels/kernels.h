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
 * state:  [line][stages][real, imaginary][count], with 1 stage or 3
 * table:  [class][2 or 9][count], the transition's first row and the noise's Cholesky factor
 * spans:  [class][first, stop), the modes that have any variance
 * stream: Philox's key, then the upper half of its counter
 * `before` is the state to step from, and may be `state` itself. */
void advance_modes(float *state, const float *before, ptrdiff_t lines, ptrdiff_t count, int stages,
                   const uint32_t *first_mode, const int32_t *line_class, const float *table,
                   const int32_t *spans, const uint32_t *stream, uint32_t snapshot);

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

/* The same for columns that lie anywhere, numbered i + j * row_length, from `first` up to `stop`.
 * `patch` is [node][patch_levels], and each column has four `corners` in it, with `weights`.
 * Scratch holds COLUMNS_AT_ONCE columns. */
enum { COLUMNS_AT_ONCE = 32 };
void resample_points(const float *patch, ptrdiff_t patch_levels, const int32_t *corners,
                     const float *weights, ptrdiff_t first, ptrdiff_t stop, ptrdiff_t row_length,
                     ptrdiff_t levels, const float *level_factor, const view *point_factor,
                     const view *out, int accumulate, float *scratch);

/* ---- lines.c ---- */

/* From [number][real, imaginary][count], with lines `line_step` apart, to complex [line][count]. */
void interleave_modes(float *out, const float *modes, const int32_t *numbers, ptrdiff_t lines,
                      ptrdiff_t line_step, ptrdiff_t count);

/* From complex [point][point_step] to complex [row][level][row_length]. `values` has `lines` lines,
 * whose `numbers` count along the rows of `out`. */
void lines_to_levels(float *out, ptrdiff_t row_length, const int32_t *numbers, ptrdiff_t lines,
                     const float *values, ptrdiff_t point_step, const stencil *z);

/* out[node][level] = strip[y[node]][level][x[node]], in real32. */
void gather_nodes(float *out, const view *strip, ptrdiff_t levels, const int32_t *y,
                  const int32_t *x, ptrdiff_t count);

/* ---- means.c ---- */

enum { LEVEL_GROUP = 16 }; /* the most levels of one call */

/* [bin][width]. The width is LEVEL_GROUP, or half of it where that holds all levels. */
typedef struct {
    uint64_t *sums;
    int width;
} bin_sums;

/* Views are [i, j, level]. The booleans `counted` and the real64 `weights` may be ABSENT. */
typedef struct {
    view values, counted, weights;
    ptrdiff_t shape[3];
} summand;

/* max |value| on each level, or NaN if there is one. */
void level_maxima(const summand *f, double *maxima);

/* sums[bin][level] += |value| * weight * per_unit[level], rounded to an integer of up to 2^52.
 * `bins` has each column's, as int32. If it is ABSENT, all go to the first. */
void sum_into_bins(const summand *f, const double *per_unit, const view *bins, bin_sums table);

/* A window that moves from node to node. On the way to node n, the `bins` from turns[2n] on enter
 * it, and those from turns[2n + 1] up to turns[2n + 2] leave it. `bins` goes on for
 * WINDOW_LOOKS_AHEAD entries beyond the last. */
enum { WINDOW_LOOKS_AHEAD = 32 };
typedef struct {
    ptrdiff_t nodes;
    const int64_t *turns;
    const int32_t *bins;
} window_path;

/* areas[node][level] = the sum of the bins in the node's window, but at least 1. */
void window_areas(const window_path *w, bin_sums table, double *areas, ptrdiff_t levels);

/* means[node * step + level] = that sum / area * unit[level]. `areas` is [node], or `by_level`. */
void window_means(const window_path *w, bin_sums table, const double *areas, int by_level,
                  const double *unit, float *means, ptrdiff_t levels, ptrdiff_t step);

/* The sums of `values`, which is [rows][columns], over `count` rectangles. `table` is zeros, with a
 * row and a column more. Each rectangle has four `corners` in it: two to add, and two to take. */
void box_sums(const int64_t *values, ptrdiff_t rows, ptrdiff_t columns, int64_t *table,
              const ptrdiff_t *corners, ptrdiff_t count, double *sums);

/* ---- output.c ---- */

enum output_form {
    AS_IT_IS,  /* x */
    NORMAL,    /* offset + slope x, with x cut to +-clip first. So do the next two */
    LOGNORMAL, /* exp(offset + slope x), for exponents within +-700 */
    UNIFORM    /* offset + slope erf(x / sqrt 2) */
};

/* x is values[0], or the sum of two real32 arrays of one layout with their weights, plus any third.
 * It is multiplied by any taper. */
typedef struct {
    view values[3];
    double weights[2];
    view taper;
    int form;
    double clip, offset, slope;
    view offsets, slopes; /* if present, they take the place of those two */
    double least, most;   /* of a factor; infinite where open */
    view counted;         /* elsewhere the output is 0 */
} output;

/* The axes of all views are those of `out` in memory, from the fastest. Where the values lie in
 * another order, `planes_inside` finishes each patch of rows on all planes before the next. */
void write_output(const output *o, const view *out, const ptrdiff_t shape[3], int planes_inside);

/* ---- blend.c ---- */

/* A rectangle of the rank's columns. */
typedef struct {
    ptrdiff_t i_start, i_stop, j_start, j_stop;
} section;

/* When a pattern's snapshots fall, which of them is in force, and how it correlates with the next.
 */
typedef struct {
    double offset, interval, snapshot, correlation;
    double *weights; /* of those two */
} blend_clock;

void set_weights(const blend_clock *clocks, int count, double time);

/* One process's SPPT: x = the sum of stddev * xi over the scales, and the pattern is x cut to
 * +-clip, or with `is_logit` tanh(x / 2). Arrays are [j][i]. */
typedef struct {
    const float *snapshots; /* [scale][now, and if linear next] */
    ptrdiff_t row_length, columns;
    int scales, is_linear, is_logit;
    const double *stddev, **weights; /* by scale */
    double clip;
    double *pattern; /* that which `apply` reads */
} sppt_blend;

void blend_sppt(const sppt_blend *b, double *pattern, const section *part);

/* ---- apply.c ----
 *
 * Adds a step's perturbations to the host's arrays. From the science outward:
 *
 *   formulas/                                    each formula, at one point
 *   channel.h, bounds.h, humidity.h, pressure.h  the formulas applied to a block of points
 *   plain.c, air.c, soil.c                       their order, for each kind of field
 *   direct_plain.h, direct_air.h                 the common cases again, without buffers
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
    /* AMPT's rate at this snapshot. If linear in time, also at the next, and any steady part. */
    view ampt[3];
    const double *weights; /* of the first two */
    int sppt_count;        /* processes */
    const view *sppt_pattern;
    view sppt_taper;
    view once;           /* the initial perturbation. Outside the soil it joins AMPT's part */
    int once_depth;      /* an array with a level less lacks the first, which is the surface */
    int bounded;         /* by the settings lower_bound and upper_bound, if the state is given */
    double lower, upper; /* infinite where open */
    view thickness;      /* of the layers of soil water */
} field_plan;

/* What an advance hands over. It knows nothing of the host's arrays. */
typedef struct {
    int field_count;
    const field_plan *fields;
    ptrdiff_t section_count, columns;
    const section *sections; /* nothing outside them is read or written */
    int levels_rise, saturation_limiter;
    int blend_count; /* SPPT's patterns that change on every step, and are made on the way */
    const sppt_blend *blends;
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
 * It writes only `out`, `tallies` and the rectangle's part of the `blends`. So threads may call it
 * at once on rectangles of their own. */
void apply(const step_plan *plan, const field_arrays *arrays, ptrdiff_t first_i, ptrdiff_t first_j,
           double dt, tally *tallies, int sample);
