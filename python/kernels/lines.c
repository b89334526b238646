/* The copies between a pattern's transforms. A complex number is two floats. */
#include "common.h"

VECTORISED static void interleave(float *restrict out, const float *restrict modes,
                                  const int32_t *numbers, ptrdiff_t lines, ptrdiff_t line_step,
                                  ptrdiff_t count) {
    for (ptrdiff_t line = 0; line < lines; line++, out += 2 * count) {
        const float *own = modes + numbers[line] * line_step;
        const float *later = modes + numbers[least(line + 4, lines - 1)] * line_step;
        for (ptrdiff_t k = 0; k < 2 * count; k += 16) __builtin_prefetch(later + k);
        for (ptrdiff_t k = 0; k < count; k++) out[2 * k] = own[k], out[2 * k + 1] = own[count + k];
    }
}

void interleave_modes(float *out, const float *modes, const int32_t *numbers, ptrdiff_t lines,
                      ptrdiff_t line_step, ptrdiff_t count) {
    interleave(out, modes, numbers, lines, line_step, count);
}

VECTORISED static void to_levels(float *restrict out, ptrdiff_t row_length, const int32_t *numbers,
                                 ptrdiff_t lines, const float *values, ptrdiff_t point_step,
                                 const stencil *z) {
    for (ptrdiff_t done = 0, count; done < lines; done += count) {
        const ptrdiff_t row = numbers[done] / row_length, at = numbers[done] % row_length;
        const ptrdiff_t most = least(row_length - at, lines - done);
        for (count = 1; count < most && numbers[done + count] == numbers[done] + count;) count++;
        for (ptrdiff_t k = 0; k < z->count; k++) {
            const float *low = values + 2 * (z->low[k] * point_step + done);
            const float *high = values + 2 * (z->high[k] * point_step + done);
            const float low_weight = z->low_weight[k], high_weight = z->high_weight[k];
            float *to = out + 2 * ((row * z->count + k) * row_length + at);
            for (ptrdiff_t i = 0; i < 2 * count; i++)
                to[i] = low[i] * low_weight + high[i] * high_weight;
        }
    }
}

void lines_to_levels(float *out, ptrdiff_t row_length, const int32_t *numbers, ptrdiff_t lines,
                     const float *values, ptrdiff_t point_step, const stencil *z) {
    to_levels(out, row_length, numbers, lines, values, point_step, z);
}

INLINE const char *node_at(const view *strip, int32_t y, int32_t x) {
    return strip->data + y * strip->stride[0] + x * strip->stride[2];
}

/* Each level is a stream of its own, which are too many for the processor to follow. So each node
 * asks for a later node's place on some of them. */
void gather_nodes(float *out, const view *strip, ptrdiff_t levels, const int32_t *y,
                  const int32_t *x, ptrdiff_t count) {
    enum { AHEAD = 32, TURNS = 8 };
    const ptrdiff_t down = strip->stride[1];
    for (ptrdiff_t node = 0; node < count; node++, out += levels) {
        const ptrdiff_t later = node + AHEAD < count ? node + AHEAD : node;
        const char *from = node_at(strip, y[node], x[node]);
        const char *ahead = node_at(strip, y[later], x[later]);
        for (ptrdiff_t k = node % TURNS; k < levels; k += TURNS)
            __builtin_prefetch(ahead + k * down);
#pragma GCC unroll 4
        for (ptrdiff_t k = 0; k < levels; k++) out[k] = *(const float *)(from + k * down);
    }
}
