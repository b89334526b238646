/* Bilinear interpolation from a coarse patch to a tile: along x first, then along y. */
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
