/* The exact time step of the Fourier modes, and the noise that drives it. */
#include "elementary.h"
#include "philox.h"

enum { STAGES = 3, PARTS = 2 }; /* a mode has one stage, or all three */

/* A pair of normals from 24 bits of radius and 18 of angle, so that one Philox block feeds all
 * three stages. Sixteen bits give an angle within 45 degrees of the x axis. Its sine and cosine
 * are swapped if the next bit is set, and negated if the last is. */
INLINE void box_muller(float noise[restrict PARTS][CHUNK], int count, const uint32_t *restrict own,
                       const uint32_t *restrict shared, int shift) {
    for (int i = 0; i < count; i++) {
        const float uniform = (float)(int32_t)((own[i] >> 8) + 1) * 0x1p-24f;
        noise[0][i] = __builtin_sqrtf(-2.0f * log_float(uniform));
    }
    for (int i = 0; i < count; i++) {
        const uint32_t extra = shared[i] >> shift, angle = (own[i] & 0xff) | (extra & 0x3fc) << 6;
        const float x = ((float)(int32_t)angle - 32767.5f) * (1.57079633f * 0x1p-16f), w = x * x;
        const float sine = x * (1 + w * (-1.0f / 6 + w * (1.0f / 120 + w * (-1.0f / 5040))));
        const float cosine = 1 + w * (-0.49999895f + w * (0.04165629f + w * -0.00135978f));
        const float radius = bits_float(float_bits(noise[0][i]) ^ extra << 31);
        noise[0][i] = radius * (extra & 2 ? sine : cosine);
        noise[1][i] = radius * (extra & 2 ? cosine : sine);
    }
}

/* `next` is the distance between the arrays of `y`, and between those of `c`. */
INLINE void step_chain(float *restrict y, const float *restrict c, ptrdiff_t next, int count,
                       float noise[restrict STAGES][PARTS][CHUNK]) {
    NO_ALIASING
    for (int i = 0; i < count; i++) {
        const float decay = c[i], first = c[next + i], second = c[2 * next + i];
        const float l00 = c[3 * next + i], l10 = c[4 * next + i], l11 = c[5 * next + i];
        const float l20 = c[6 * next + i], l21 = c[7 * next + i], l22 = c[8 * next + i];
#pragma GCC unroll 2
        for (int part = 0; part < PARTS; part++) {
            float *y0 = y + part * next + i, *y1 = y0 + PARTS * next, *y2 = y1 + PARTS * next;
            const float n0 = noise[0][part][i], n1 = noise[1][part][i], n2 = noise[2][part][i];
            const float old0 = *y0, old1 = *y1, old2 = *y2;
            *y0 = (decay * old0 + first * old1) + (second * old2 + l00 * n0);
            *y1 = (decay * old1 + first * old2) + (l10 * n0 + l11 * n1);
            *y2 = (decay * old2 + l20 * n0) + (l21 * n1 + l22 * n2);
        }
    }
}

INLINE void prefetch(const float *values, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i += 16) __builtin_prefetch(values + i);
}

VECTORISED static void advance_line(float *state, ptrdiff_t count, uint32_t first_mode,
                                    const float *coefficients, const int32_t span[2],
                                    const uint32_t *stream, uint32_t snapshot) {
    _Alignas(64) uint32_t words[4][CHUNK];
    _Alignas(64) float noise[STAGES][PARTS][CHUNK];
    for (ptrdiff_t start = span[0]; start < span[1]; start += CHUNK) {
        const int used = span[1] - start < CHUNK ? (int)(span[1] - start) : CHUNK;
        const int drawn =
            (used + LANES - 1) & -LANES; /* whole vectors cost less than a remainder */
        philox(words, drawn, first_mode + (uint32_t)start, stream, snapshot);
        for (int stage = 0; stage < STAGES; stage++) {
            for (int k = 0; k < 3; k++)
                prefetch(coefficients + (3 * stage + k) * count + start, used);
            for (int k = 0; k < PARTS; k++)
                prefetch(state + (PARTS * stage + k) * count + start, used);
            box_muller(noise[stage], drawn, words[stage], words[3], 10 * stage);
        }
        step_chain(state + start, coefficients + start, count, used, noise);
    }
}

/* A first-order autoregression. */
VECTORISED static void advance_short_line(float *state, ptrdiff_t count, uint32_t first_mode,
                                          const float *coefficients, const int32_t span[2],
                                          const uint32_t *stream, uint32_t snapshot) {
    _Alignas(64) uint32_t words[4][CHUNK];
    _Alignas(64) float noise[PARTS][CHUNK];
    for (ptrdiff_t start = span[0]; start < span[1]; start += CHUNK) {
        const int used = span[1] - start < CHUNK ? (int)(span[1] - start) : CHUNK;
        const int drawn = (used + LANES - 1) & -LANES;
        const float *decay = coefficients + start, *size = decay + count;
        philox(words, drawn, first_mode + (uint32_t)start, stream, snapshot);
        box_muller(noise, drawn, words[0], words[3], 0);
        for (int part = 0; part < PARTS; part++) {
            float *y = state + part * count + start;
            NO_ALIASING
            for (int i = 0; i < used; i++) y[i] = decay[i] * y[i] + size[i] * noise[part][i];
        }
    }
}

void advance_modes(float *state, const float *before, ptrdiff_t lines, ptrdiff_t count, int stages,
                   const uint32_t *first_mode, const int32_t *line_class, const float *table,
                   const int32_t *spans, const uint32_t *stream, uint32_t snapshot) {
    const ptrdiff_t size = stages * PARTS * count, coefficients = stages * (stages + 3) / 2 * count;
    for (ptrdiff_t line = 0; line < lines; line++) {
        for (int part = 0; part < stages * PARTS && line + 1 < lines; part++) {
            const int32_t *next = spans + 2 * line_class[line + 1];
            prefetch(before + (line + 1) * size + part * count + next[0], next[1] - next[0]);
        }
        float *own = state + line * size;
        const float *c = table + line_class[line] * coefficients;
        const int32_t *span = spans + 2 * line_class[line];
        if (before != state) memcpy(own, before + line * size, (size_t)size * sizeof(float));
        if (stages == 1)
            advance_short_line(own, count, first_mode[line], c, span, stream, snapshot);
        else advance_line(own, count, first_mode[line], c, span, stream, snapshot);
    }
}
