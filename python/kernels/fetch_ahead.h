/* Loading a block computes next to nothing, and its formulas load nothing. So that memory and
 * arithmetic work at once, the long formulas ask for the next block as they go, piece by piece. */
#ifndef AMPT_KERNELS_FETCH_AHEAD_H
#define AMPT_KERNELS_FETCH_AHEAD_H

#include "block.h"

enum { PIECE = 32, CACHE_LINE = 64, MOST_FETCHED = 4 };

typedef struct {
    int count;
    ptrdiff_t column, length;
    struct {
        uintptr_t address; /* a hint only: it may lie outside the array */
        ptrdiff_t piece_bytes, row_gap;
    } array[MOST_FETCHED];
} fetcher;

INLINE void will_fetch(fetcher *f, const view *v, const block *next) {
    if (v->stride[0] <= 0 || v->stride[0] > (ptrdiff_t)sizeof(double)) return;
    f->length = next->length;
    f->array[f->count].address = (uintptr_t)v->data + (uintptr_t)(next->first_row * v->stride[1] +
                                                                  next->plane * v->stride[2]);
    f->array[f->count].piece_bytes = PIECE * v->stride[0];
    f->array[f->count++].row_gap = v->stride[1] - next->length * v->stride[0];
}

INLINE void fetch_piece(fetcher *f) {
    for (int a = 0; a < f->count; a++) {
        const char *first = (const char *)f->array[a].address;
        __builtin_prefetch(first), __builtin_prefetch(first + CACHE_LINE);
        if (f->array[a].piece_bytes > 2 * CACHE_LINE)
            __builtin_prefetch(first + 2 * CACHE_LINE), __builtin_prefetch(first + 3 * CACHE_LINE);
        f->array[a].address += (uintptr_t)f->array[a].piece_bytes;
    }
    for (f->column += PIECE; f->count && f->column >= f->length; f->column -= f->length)
        for (int a = 0; a < f->count; a++) f->array[a].address += (uintptr_t)f->array[a].row_gap;
}

/* Runs on to the end of the last piece, for which the buffers have room. */
#define EACH_FETCHING(i, f)                                                                        \
    for (ptrdiff_t piece = 0; piece < n && (fetch_piece(f), 1); piece += PIECE)                    \
    NO_ALIASING for (ptrdiff_t i = piece; i < piece + PIECE; i++)

#endif
