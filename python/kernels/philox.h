/* Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC'11) on consecutive counters. */
#ifndef AMPT_KERNELS_PHILOX_H
#define AMPT_KERNELS_PHILOX_H

#include "common.h"

enum { CHUNK = 128, LANES = 8, ROUNDS = 10 };
#define LEFT_MULTIPLIER 0xD2511F53u
#define RIGHT_MULTIPLIER 0xCD9E8D57u
#define LEFT_KEY(stream, round) ((stream)[0] + (round) * 0x9E3779B9u)
#define RIGHT_KEY(stream, round) ((stream)[1] + (round) * 0xBB67AE85u)

#ifdef CHOOSES_VECTORS
#include <immintrin.h>

#define SPLAT(word) _mm256_set1_epi32((int)(word))
#define HIGH_WORDS(v) _mm256_shuffle_epi32(v, 0xf5)

/* Compilers spend most of their version on packing products. Here each word stays in the low half
 * of a 64-bit lane, which is all that the multiplication reads; the high half is rubbish. */
__attribute__((target("avx2"))) static void philox_avx2(uint32_t words[restrict 4][CHUNK],
                                                        int count, uint32_t first,
                                                        const uint32_t *stream, uint32_t snapshot) {
    __m256i keys[ROUNDS][2];
    for (uint32_t round = 0; round < ROUNDS; round++)
        keys[round][0] = SPLAT(LEFT_KEY(stream, round)),
        keys[round][1] = SPLAT(RIGHT_KEY(stream, round));
    for (int i = 0; i < count; i += 8) {
        __m256i x[2][4]; /* the even counters, and the odd */
        for (int odd = 0; odd < 2; odd++) {
            x[odd][0] =
                _mm256_add_epi32(SPLAT(first + (uint32_t)(i + odd)), _mm256_set_epi64x(6, 4, 2, 0));
            x[odd][1] = SPLAT(snapshot), x[odd][2] = SPLAT(stream[2]), x[odd][3] = SPLAT(stream[3]);
        }
#pragma GCC unroll 20
        for (int turn = 0; turn < 2 * ROUNDS; turn++) {
            __m256i *v = x[turn % 2];
            const __m256i left = _mm256_mul_epu32(v[0], SPLAT(LEFT_MULTIPLIER));
            const __m256i right = _mm256_mul_epu32(v[2], SPLAT(RIGHT_MULTIPLIER));
            v[0] = HIGH_WORDS(right) ^ (v[1] ^ keys[turn / 2][0]);
            v[2] = HIGH_WORDS(left) ^ (v[3] ^ keys[turn / 2][1]);
            v[1] = right, v[3] = left;
        }
        for (int word = 0; word < 4; word++)
            _mm256_storeu_si256(
                (__m256i *)&words[word][i],
                _mm256_blend_epi32(x[0][word], _mm256_slli_epi64(x[1][word], 32), 0xaa));
    }
}
#endif

/* The counters are (first + i, snapshot, stream[2], stream[3]); count is a multiple of LANES. */
INLINE void philox(uint32_t words[restrict 4][CHUNK], int count, uint32_t first,
                   const uint32_t *restrict stream, uint32_t snapshot) {
#ifdef CHOOSES_VECTORS
    if (__builtin_cpu_supports("avx2")) {
        philox_avx2(words, count, first, stream, snapshot);
        return;
    }
#endif
    for (int i = 0; i < count; i++) {
        uint32_t a = first + (uint32_t)i, b = snapshot, c = stream[2], d = stream[3];
#pragma GCC unroll 10
        for (uint32_t round = 0; round < ROUNDS; round++) {
            const uint64_t left = (uint64_t)a * LEFT_MULTIPLIER,
                           right = (uint64_t)c * RIGHT_MULTIPLIER;
            a = (uint32_t)(right >> 32) ^ b ^ LEFT_KEY(stream, round);
            c = (uint32_t)(left >> 32) ^ d ^ RIGHT_KEY(stream, round);
            b = (uint32_t)right, d = (uint32_t)left;
        }
        words[0][i] = a, words[1][i] = b, words[2][i] = c, words[3][i] = d;
    }
}

#endif
