/* One pass over the host's arrays: each section is cut into blocks, which take their turns. */
#include "sweep.h"

/* The points with start <= index < stop on each axis. */
typedef struct {
    ptrdiff_t start[3], stop[3];
} box;

INLINE ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

INLINE ptrdiff_t extent(const box *b, enum axis axis) { return b->stop[axis] - b->start[axis]; }

/* Cuts an axis of a box into parts of `size` points. The last part's `count` may be less. */
#define EACH_PART(first, count, b, axis, size)                                                     \
    for (ptrdiff_t first = (b)->start[axis], count;                                                \
         (count = least(size, (b)->stop[axis] - first)) > 0; first += count)

/* From this length on, a row is a block of its own, which can be read where it lies. Shorter rows
 * are copied together, since each block has a fixed cost. */
enum { LONG_ROW = 96 };

/* In the order of memory, so that the processor fetches the next points ahead of time. */
static void run_blocks(pass *s, const box *b) {
    const sweep *w = s->sweep;
    const ptrdiff_t width = extent(b, ALONG_ROW);
    EACH_PART(plane, planes, b, PLANES, 1)
    EACH_PART(row, rows, b, ROWS, width < LONG_ROW ? BLOCK_POINTS / width : 1)
    EACH_PART(point, length, b, ALONG_ROW, BLOCK_POINTS) {
        s->block = (block){{point, row, plane}, length, rows}, s->n = length * rows;
        s->first_column = point - b->start[ALONG_ROW];
        if (w->level_axis == PLANES) s->first_column += (row - b->start[ROWS]) * width;
        if (w->kind == IN_AIR) air_block(s);
        else if (w->kind == IN_SOIL) soil_block(s);
        else plain_block(s);
        /* A sample that shifts from block to block favours no level and no column. */
        if (++s->first_sample == w->sample_stride) s->first_sample = 0;
    }
}

/* The pressure integral has room for MOST_COLUMNS unfinished columns. So one bundle of columns is
 * followed through all levels before the next. */
static void run_bundles_of_columns(pass *s, const box *b) {
    const ptrdiff_t width = least(extent(b, ALONG_ROW), MOST_COLUMNS);
    const ptrdiff_t first = b->start[PLANES], stop = b->stop[PLANES];
    EACH_PART(row, rows, b, ROWS, s->sweep->level_axis == ROWS ? PTRDIFF_MAX : MOST_COLUMNS / width)
    EACH_PART(point, length, b, ALONG_ROW, width)
    run_blocks(s, &(box){{point, row, first}, {point + length, row + rows, stop}});
}

/* A plain field that only takes one snapshot's rate needs no buffers, and so no small blocks. */
INLINE int needs_no_buffers(const pass *s, const channel *c) {
    return s->sweep->kind == ALONE && only_adds_rate(s, c) && !present(&c->ampt[1]) &&
           c->ampt[0].stride[ALONG_ROW] == sizeof(float);
}

static void add_whole_planes(const channel *c, const box *b, double dt) {
    EACH_PART(plane, planes, b, PLANES, 1) {
        const block all = {{b->start[0], b->start[1], plane}, extent(b, 0), extent(b, 1)};
        block_add_rate(&c->out, &all, (float *)first_point(&c->ampt[0], &all),
                       c->ampt[0].stride[ROWS] / (ptrdiff_t)sizeof(float), c->to_rate ? 1 : dt);
    }
}

/* The part of a section that the arrays hold. Returns whether there is any. */
static int find_box(box *b, const sweep *w, const section *c) {
    const ptrdiff_t start[3] = {c->i_start - w->first[0], c->j_start - w->first[1], 0};
    const ptrdiff_t stop[3] = {c->i_stop - w->first[0], c->j_stop - w->first[1], w->shape[LEVEL]};
    for (int axis = 0; axis < 3; axis++) {
        const int index = w->index[axis];
        b->start[axis] = start[index] < 0 ? 0 : start[index];
        b->stop[axis] = least(stop[index], w->shape[index]);
        if (extent(b, axis) <= 0) return 0;
    }
    return 1;
}

void run_sweep(const sweep *w, double dt, int measure, int sample) {
    level_above above;
    pass s = {.sweep = w, .dt = dt, .measure = measure, .above = &above};
    s.first_sample = sample % w->sample_stride;
    for (const section *c = w->sections; c < w->sections + w->section_count; c++) {
        box b;
        if (!find_box(&b, w, c)) continue;
        if (needs_no_buffers(&s, &w->field)) add_whole_planes(&w->field, &b, dt);
        else if (present(&w->pressure.out)) run_bundles_of_columns(&s, &b);
        else run_blocks(&s, &b);
    }
}
