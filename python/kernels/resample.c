/* Bilinear interpolation from a coarse patch: to a tile, along x and then y, or to scattered
 * columns. */
#include "common.h"

INLINE ptrdiff_t step_of(const view *v, int axis) {
    return v->stride[axis] / (ptrdiff_t)sizeof(float);
}
INLINE ptrdiff_t magnitude(ptrdiff_t n) { return n < 0 ? -n : n; }

/* One coarse row on all levels, at the tile's columns. */
static void fill_slab(float *restrict slab, int levels_inside, const view *coarse, ptrdiff_t row,
                      const stencil *x, ptrdiff_t levels, const float *level_factor) {
    const ptrdiff_t x_step = levels_inside ? levels : 1, level_step = levels_inside ? 1 : x->count;
    const ptrdiff_t along = step_of(coarse, 0);
    for (ptrdiff_t k = 0; k < levels; k++) {
        const float *line =
            (const float *)coarse->data + row * step_of(coarse, 1) + k * step_of(coarse, 2);
        for (ptrdiff_t i = 0; i < x->count; i++)
            slab[i * x_step + k * level_step] =
                level_factor[k] * (x->low_weight[i] * line[x->low[i] * along] +
                                   x->high_weight[i] * line[x->high[i] * along]);
    }
}

VECTORISED static void blend(float *restrict out, ptrdiff_t step, ptrdiff_t count, const float *low,
                             float low_weight, const float *high, float high_weight,
                             const float *factor, ptrdiff_t factor_step, int accumulate) {
    for (ptrdiff_t i = 0; i < count; i++) {
        float value = low_weight * low[i] + high_weight * high[i];
        if (factor) value *= factor[i * factor_step];
        out[i * step] = accumulate ? out[i * step] + value : value;
    }
}

void resample(const view *coarse, const stencil *x, const stencil *y, ptrdiff_t levels,
              const float *level_factor, const view *point_factor, const view *out, int accumulate,
              float *scratch) {
    const int levels_inside = levels > 1 && magnitude(out->stride[2]) < magnitude(out->stride[0]);
    const int inner = levels_inside ? 2 : 0, outer = 2 - inner;
    const ptrdiff_t length = levels_inside ? levels : x->count, size = levels * x->count;
    ptrdiff_t held[2] = {-1, -1}; /* the even and the odd coarse row in scratch */
    for (ptrdiff_t j = 0; j < y->count; j++) {
        const ptrdiff_t rows[2] = {y->low[j], y->high[j]};
        for (int side = 0; side < 2; side++) {
            const ptrdiff_t row = rows[side];
            if (held[row & 1] != row)
                fill_slab(scratch + (row & 1) * size, levels_inside, coarse, row, x, levels,
                          level_factor);
            held[row & 1] = row;
        }
        for (ptrdiff_t line = 0; line * length < size; line++) {
            const float *factor = NULL;
            if (point_factor->type != ABSENT)
                factor = (const float *)point_factor->data + j * step_of(point_factor, 1) +
                         line * step_of(point_factor, outer);
            blend((float *)out->data + j * step_of(out, 1) + line * step_of(out, outer),
                  step_of(out, inner), length, scratch + (rows[0] & 1) * size + line * length,
                  y->low_weight[j], scratch + (rows[1] & 1) * size + line * length,
                  y->high_weight[j], factor, step_of(point_factor, inner), accumulate);
        }
    }
}

/* Does `what` with at = k * step. The compiler vectorises a step that it knows. */
#define LEVELS_BY(step, what)                                                                      \
    NO_ALIASING                                                                                    \
    for (ptrdiff_t k = 0; k < levels; k++) {                                                       \
        const ptrdiff_t at = k * (step);                                                           \
        what;                                                                                      \
    }
#define EACH_LEVEL(step, what)                                                                     \
    if ((step) == 1) LEVELS_BY(1, what)                                                            \
    else if ((step) == 0) LEVELS_BY(0, what)                                                       \
    else LEVELS_BY(step, what)

/* One column on all levels, from its four nodes. A patch of one level serves them all. */
INLINE void blend_nodes(float *restrict column, ptrdiff_t levels, const float *patch,
                        ptrdiff_t patch_levels, const int32_t *corners, const float *w,
                        const float *level_factor) {
    const float *a = patch + corners[0] * patch_levels, *b = patch + corners[1] * patch_levels;
    const float *c = patch + corners[2] * patch_levels, *d = patch + corners[3] * patch_levels;
    const float wa = w[0], wb = w[1], wc = w[2], wd = w[3];
    EACH_LEVEL(patch_levels > 1, column[k] = level_factor[k] * ((wa * a[at] + wb * b[at]) +
                                                                (wc * c[at] + wd * d[at])))
}

/* The nodes of successive columns may lie anywhere, so the processor cannot foresee them. */
INLINE void fetch_nodes(const float *patch, ptrdiff_t patch_levels, const int32_t *corners) {
    for (int corner = 0; corner < 4; corner++)
        for (ptrdiff_t k = 0; k < patch_levels; k += 16)
            __builtin_prefetch(patch + corners[corner] * patch_levels + k);
}

INLINE void put(float *restrict out, ptrdiff_t step, const float *values, ptrdiff_t value_step,
                ptrdiff_t count, int accumulate) {
    if (accumulate)
        for (ptrdiff_t n = 0; n < count; n++) out[n * step] += values[n * value_step];
    else
        for (ptrdiff_t n = 0; n < count; n++) out[n * step] = values[n * value_step];
}

INLINE float *point_at(const view *v, ptrdiff_t i, ptrdiff_t j) {
    return (float *)v->data + i * step_of(v, 0) + j * step_of(v, 1);
}

/* From [column][level] to a row on each level. The levels are too many streams for the processor
 * to follow, so this asks for what comes next in each. `factor` may be NULL. */
INLINE void put_rows(float *out, ptrdiff_t down, const float *columns, ptrdiff_t levels,
                     ptrdiff_t count, const float *factor, ptrdiff_t factor_down, int accumulate) {
    float row[COLUMNS_AT_ONCE];
    for (ptrdiff_t k = 0; k < levels; k++, out += down) {
        const float *by = factor ? factor + k * factor_down : out;
        for (int n = 16; n <= COLUMNS_AT_ONCE; n += 16)
            __builtin_prefetch(out + count + n - 1), __builtin_prefetch(by + count + n - 1);
        for (ptrdiff_t n = 0; factor && n < count; n++) row[n] = columns[n * levels + k] * by[n];
        if (factor) put(out, 1, row, 1, count, accumulate);
        else put(out, 1, columns + k, levels, count, accumulate);
    }
}

/* A run of columns is blended level-fastest, and then written in the order of `out`. */
VECTORISED static void blend_columns(const float *patch, ptrdiff_t patch_levels,
                                     const int32_t *corners, const float *weights, ptrdiff_t first,
                                     ptrdiff_t stop, ptrdiff_t row_length, ptrdiff_t levels,
                                     const float *level_factor, const view *point_factor,
                                     const view *out, int accumulate, float *scratch) {
    enum { AHEAD = 4 };
    const ptrdiff_t along = step_of(out, 0), down = step_of(out, 2);
    const int factor_in_rows = along == 1 && step_of(point_factor, 0) == 1;
    for (ptrdiff_t count; first < stop; first += count) {
        const ptrdiff_t i = first % row_length, j = first / row_length;
        count = least(least(row_length - i, stop - first), COLUMNS_AT_ONCE);
        for (ptrdiff_t n = 0, own = first; n < count; n++, own++) {
            float *column = scratch + n * levels;
            if (own + AHEAD < stop) fetch_nodes(patch, patch_levels, corners + 4 * (own + AHEAD));
            blend_nodes(column, levels, patch, patch_levels, corners + 4 * own, weights + 4 * own,
                        level_factor);
            if (point_factor->type == ABSENT || factor_in_rows) continue;
            const float *factor = point_at(point_factor, i + n, j);
            EACH_LEVEL(step_of(point_factor, 2), column[k] *= factor[at])
        }
        float *to = point_at(out, i, j);
        if (along == 1)
            put_rows(to, down, scratch, levels, count,
                     factor_in_rows ? point_at(point_factor, i, j) : NULL, step_of(point_factor, 2),
                     accumulate);
        else if (down == 1)
            for (ptrdiff_t n = 0; n < count; n++)
                put(to + n * along, 1, scratch + n * levels, 1, levels, accumulate);
        else
            for (ptrdiff_t n = 0; n < count; n++)
                put(to + n * along, down, scratch + n * levels, 1, levels, accumulate);
    }
}

void resample_points(const float *patch, ptrdiff_t patch_levels, const int32_t *corners,
                     const float *weights, ptrdiff_t first, ptrdiff_t stop, ptrdiff_t row_length,
                     ptrdiff_t levels, const float *level_factor, const view *point_factor,
                     const view *out, int accumulate, float *scratch) {
    blend_columns(patch, patch_levels, corners, weights, first, stop, row_length, levels,
                  level_factor, point_factor, out, accumulate, scratch);
}
