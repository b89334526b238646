/* The exact time step of the Fourier modes, and the noise that drives it. */
#include "elementary.h"

enum { CHUNK = 128, LANES = 16, STAGES = 3, COEFFICIENTS = 9 };

/* Philox4x32-10 (Salmon et al., SC'11) on the counters (first + i, snapshot, stream[2], stream[3]). */
INLINE void philox(uint32_t words[restrict 4][CHUNK], int count, uint32_t first,
                   const uint32_t *restrict stream, uint32_t snapshot) {
    for (int i = 0; i < count; i++) {
        uint32_t a = first + (uint32_t)i, b = snapshot, c = stream[2], d = stream[3];
#pragma GCC unroll 10
        for (uint32_t round = 0; round < 10; round++) {
            const uint64_t left = (uint64_t)a * 0xD2511F53u, right = (uint64_t)c * 0xCD9E8D57u;
            a = (uint32_t)(right >> 32) ^ b ^ (stream[0] + round * 0x9E3779B9u);
            c = (uint32_t)(left >> 32) ^ d ^ (stream[1] + round * 0xBB67AE85u);
            b = (uint32_t)right;
            d = (uint32_t)left;
        }
        words[0][i] = a, words[1][i] = b, words[2][i] = c, words[3][i] = d;
    }
}

/* A pair of normals from 24 bits of radius and 18 of angle, so that one Philox block feeds all
 * three stages. The angle's top two bits pick the quadrant. */
INLINE void box_muller(float *restrict pairs, int count, const uint32_t *restrict own,
                       const uint32_t *restrict shared, int shift) {
    for (int i = 0; i < count; i++) {
        const float uniform = (float)(int32_t)((own[i] >> 8) + 1) * 0x1p-24f;
        const float radius = __builtin_sqrtf(-2.0f * log_float(uniform));
        const uint32_t angle = (own[i] & 0xff) << 10 | (shared[i] >> shift & 0x3ff);
        const float x = ((float)(int32_t)(angle & 0xffff) - 32767.5f) * (1.57079633f * 0x1p-16f);
        const float w = x * x;
        const float sine = x * (1 + w * (-1.0f / 6 + w * (1.0f / 120 + w * (-1.0f / 5040))));
        const float cosine =
            1 + w * (-0.5f + w * (1.0f / 24 + w * (-1.0f / 720 + w * (1.0f / 40320))));
        const float signed_radius = angle & 0x20000 ? -radius : radius;
        pairs[2 * i] = signed_radius * (angle & 0x10000 ? -sine : cosine);
        pairs[2 * i + 1] = signed_radius * (angle & 0x10000 ? cosine : sine);
    }
}

INLINE void step_chain(float *restrict y0, float *restrict y1, float *restrict y2, int count,
                       const float *restrict c, ptrdiff_t next,
                       float noise[restrict STAGES][2 * CHUNK]) {
    for (int i = 0; i < count; i++) {
        const float decay = c[i], first = c[next + i], second = c[2 * next + i];
        const float l00 = c[3 * next + i], l10 = c[4 * next + i], l11 = c[5 * next + i];
        const float l20 = c[6 * next + i], l21 = c[7 * next + i], l22 = c[8 * next + i];
#pragma GCC unroll 2
        for (int part = 0; part < 2; part++) {
            const int at = 2 * i + part;
            const float n0 = noise[0][at], n1 = noise[1][at], n2 = noise[2][at];
            y0[at] = (decay * y0[at] + first * y1[at] + second * y2[at]) + l00 * n0;
            y1[at] = (decay * y1[at] + first * y2[at]) + (l10 * n0 + l11 * n1);
            y2[at] = decay * y2[at] + (l20 * n0 + l21 * n1 + l22 * n2);
        }
    }
}

VECTORISED static void advance_line(float *state, ptrdiff_t count, uint32_t first_mode,
                                    const float *coefficients, const uint32_t *stream,
                                    uint32_t snapshot) {
    _Alignas(64) uint32_t words[4][CHUNK];
    _Alignas(64) float noise[STAGES][2 * CHUNK];
    for (ptrdiff_t start = 0; start < count; start += CHUNK) {
        const int used = count - start < CHUNK ? (int)(count - start) : CHUNK;
        const int drawn = (used + LANES - 1) & -LANES; /* whole vectors cost less than a remainder */
        philox(words, drawn, first_mode + (uint32_t)start, stream, snapshot);
        for (int stage = 0; stage < STAGES; stage++)
            box_muller(noise[stage], drawn, words[stage], words[3], 10 * stage);
        float *y = state + 2 * start;
        step_chain(y, y + 2 * count, y + 4 * count, used, coefficients + start, count, noise);
    }
}

void advance_modes(float *state, ptrdiff_t lines, ptrdiff_t count, const uint32_t *first_mode,
                   const int32_t *line_class, const float *table, const uint32_t *stream,
                   uint32_t snapshot) {
    for (ptrdiff_t line = 0; line < lines; line++)
        advance_line(state + line * STAGES * 2 * count, count, first_mode[line],
                     table + line_class[line] * (COEFFICIENTS * count), stream, snapshot);
}
