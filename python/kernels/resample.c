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

/* One column on all levels, from its four nodes. A patch of one level serves them all. */
VECTORISED static void blend_nodes(float *restrict column, ptrdiff_t levels, const float *patch,
                                   ptrdiff_t patch_levels, const int32_t *corners, const float *w,
                                   const float *level_factor) {
    const float *a = patch + corners[0] * patch_levels, *b = patch + corners[1] * patch_levels;
    const float *c = patch + corners[2] * patch_levels, *d = patch + corners[3] * patch_levels;
    const ptrdiff_t step = patch_levels > 1;
    for (ptrdiff_t k = 0, at = 0; k < levels; k++, at += step)
        column[k] =
            level_factor[k] * ((w[0] * a[at] + w[1] * b[at]) + (w[2] * c[at] + w[3] * d[at]));
}

void resample_points(const float *patch, ptrdiff_t patch_levels, const int32_t *corners,
                     const float *weights, const ptrdiff_t shape[3], const float *level_factor,
                     const view *point_factor, const view *out, int accumulate, float *scratch) {
    const ptrdiff_t levels = shape[2], step = step_of(out, 2);
    for (ptrdiff_t j = 0; j < shape[1]; j++)
        for (ptrdiff_t i = 0; i < shape[0]; i++, corners += 4, weights += 4) {
            blend_nodes(scratch, levels, patch, patch_levels, corners, weights, level_factor);
            if (point_factor->type != ABSENT) {
                const float *factor = (const float *)point_factor->data +
                                      i * step_of(point_factor, 0) + j * step_of(point_factor, 1);
                for (ptrdiff_t k = 0; k < levels; k++)
                    scratch[k] *= factor[k * step_of(point_factor, 2)];
            }
            float *column = (float *)out->data + i * step_of(out, 0) + j * step_of(out, 1);
            for (ptrdiff_t k = 0; k < levels; k++)
                column[k * step] = accumulate ? column[k * step] + scratch[k] : scratch[k];
        }
}
