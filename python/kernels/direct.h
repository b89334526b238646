/* The direct loops serve the commonest cases. They change the host's rows where they lie, without
 * the stages and buffers of channel.h, and give the same bits. This file has what they share. */
#ifndef AMPT_KERNELS_DIRECT_H
#define AMPT_KERNELS_DIRECT_H

#include "formulas/increments.h"
#include "sweep.h"

INLINE ptrdiff_t size_of(int type) { return type == REAL64 ? sizeof(double) : sizeof(float); }

/* Whether the array is of this type, and the points of a row lie side by side. */
INLINE int has_rows_of(const view *v, int type) {
    return v->type == type && v->stride[ALONG_ROW] == size_of(type);
}

/* The arrays that AMPT's rate is made of. They all have one layout. */
INLINE int rate_parts(const channel *c) { return 1 + present(&c->ampt[1]) + present(&c->ampt[2]); }

/* Whether the field has AMPT's rate and nothing else, in such rows. */
INLINE int has_rows_of_rates(const pass *s, const channel *c) {
    return only_adds_rate(s, c) && has_rows_of(&c->ampt[0], REAL32);
}

/* Whether the array that is written holds the field's full value. */
INLINE int writes_full_value(const channel *c) { return !c->to_rate && !present(&c->reference); }

/* One row of a block in such an array. With a constant `type`, a loop over it is vectorised. */
typedef struct {
    char *data;
    int type;
    ptrdiff_t ahead; /* in bytes */
} row;

INLINE row row_of(const view *v, const pass *s, ptrdiff_t r, int type) {
    const ptrdiff_t ahead = s->ahead[ALONG_ROW] * size_of(type) + s->ahead[ROWS] * v->stride[ROWS] +
                            s->ahead[PLANES] * v->stride[PLANES];
    return (row){first_point(v, &s->block) + r * v->stride[ROWS], type, ahead};
}

INLINE double value_at(row x, ptrdiff_t i) {
    return x.type == REAL64 ? ((double *)x.data)[i] : ((float *)x.data)[i];
}

INLINE void add_at(row x, ptrdiff_t i, double increment) {
    const double sum = incremented(value_at(x, i), increment);
    if (x.type == REAL64) ((double *)x.data)[i] = sum;
    else ((float *)x.data)[i] = (float)sum;
}

enum { PIECE = 16 }; /* points */

/* Asks memory for the piece that lies ahead of point i. That may be outside the array. */
INLINE void fetch(row x, ptrdiff_t i) {
    const uintptr_t later = (uintptr_t)x.data + (uintptr_t)(i * size_of(x.type) + x.ahead);
    for (ptrdiff_t at = 0; at < PIECE * size_of(x.type); at += CACHE_LINE)
        __builtin_prefetch((const void *)(later + (uintptr_t)at));
}

/* EACH(i, count) with the last argument as its body, and `fetches` before every piece. Many at once
 * would stall the processor, and one inside the loop would keep that from being vectorised. */
#define EACH_FETCHING(i, count, fetches, ...)                                                      \
    do {                                                                                           \
        const ptrdiff_t points = (count);                                                          \
        ptrdiff_t done = 0;                                                                        \
        for (; done + PIECE <= points; done += PIECE) ONE_PIECE(i, PIECE, fetches, __VA_ARGS__)    \
        if (done < points) ONE_PIECE(i, points - done, fetches, __VA_ARGS__)                       \
    } while (0)
#define ONE_PIECE(i, count, fetches, ...)                                                          \
    {                                                                                              \
        ptrdiff_t i = done;                                                                        \
        fetches;                                                                                   \
        KEEP_ROLLED                                                                                \
        EACH(in_piece, count) {                                                                    \
            i = done + in_piece;                                                                   \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

/* AMPT's rate on one row. Only as many rows count as it has `parts`. */
typedef struct {
    row now, next, steady;
    int parts;
    float weights[2];
} rates;

INLINE rates rates_of(const channel *c, const pass *s, ptrdiff_t r, int parts) {
    rates x = {row_of(&c->ampt[0], s, r, REAL32),
               row_of(&c->ampt[parts > 1], s, r, REAL32),
               row_of(&c->ampt[parts - 1], s, r, REAL32),
               parts,
               {0}};
    if (parts > 1) x.weights[0] = (float)c->weights[0], x.weights[1] = (float)c->weights[1];
    return x;
}

INLINE float rate_at(rates x, ptrdiff_t i) {
    const float now = (float)value_at(x.now, i);
    if (x.parts == 1) return now;
    const float blend = blended_rate(now, (float)value_at(x.next, i), x.weights);
    return x.parts == 2 ? blend : blend + (float)value_at(x.steady, i);
}

INLINE void fetch_rates(rates x, ptrdiff_t i) {
    fetch(x.now, i);
    if (x.parts > 1) fetch(x.next, i);
    if (x.parts > 2) fetch(x.steady, i);
}

#endif
