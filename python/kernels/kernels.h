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

/* ---- sweep.c ---- */

typedef struct {
    double points, squares, limited, rounded_away;
} tally;

/* One perturbed field. Its increment is
 * dt * (weights . ampt + sppt_taper * sum(sppt_pattern * sppt_tendency)) + once. */
typedef struct {
    view out; /* the state, or its rate */
    int to_rate;
    view state;   /* present where a formula reads it */
    view ampt[2]; /* kappa P xi at this snapshot and, for linear interpolation, the next */
    const double *weights;
    int sppt_count;
    const view *sppt_pattern, *sppt_tendency;
    view sppt_taper;
    view once;
    tally *tally;
} channel;

enum sweep_kind { PLAIN, AIR, SOIL };

/* Where the top of a column lies, in a sweep that integrates pressure. */
enum column_order { NO_COLUMNS, TOP_IS_FIRST_PLANE, TOP_STARTS_ROW, TOP_ENDS_ROW };

/* One pass over the tile. Axes are (along a row, rows, planes), in the order of memory. */
typedef struct {
    int kind;
    ptrdiff_t shape[3];
    ptrdiff_t block_rows;
    double *scratch; /* scratch_size(shape[0] * block_rows) numbers */
    channel field;   /* in AIR, the temperature */

    channel humidity, pressure;
    view p_ref, theta_ref, qv_sat;
    int potential_temperature, saturation_limiter, columns;

    view land, wilting_point, field_capacity, thickness;
} sweep;

ptrdiff_t scratch_size(ptrdiff_t block_points);

/* With `measure`, also adds to each channel's tally. The fields get the same bits either way. */
void run_sweeps(const sweep *sweeps, int count, double dt, int measure);
