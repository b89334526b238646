/* One pass over the host's arrays: each section is cut into blocks, which take their turns. */
#include "sweep.h"
#include "direct_air.h"
#include "direct_plain.h"

/* The points with start <= index < stop on each axis. */
typedef struct {
    ptrdiff_t start[3], stop[3];
} box;

INLINE ptrdiff_t extent(const box *b, enum axis axis) { return b->stop[axis] - b->start[axis]; }

#define EACH_PART(first, count, b, axis, size)                                                     \
    EACH_SPAN(first, count, (b)->start[axis], (b)->stop[axis], size)

/* It may lie in the next plane, far away in memory, where the processor would not look. After the
 * last plane, a blocked host most likely comes with the one that follows. */
INLINE void aim_at_next_block(pass *s, const box *b) {
    const ptrdiff_t *start = s->block.start, size[3] = {s->block.length, s->block.rows, 1};
    int wraps = 1; /* as an odometer's wheels do */
    for (int axis = 0; axis < 3; axis++) {
        const int is_last = axis != PLANES && start[axis] + size[axis] == b->stop[axis];
        s->ahead[axis] = !wraps ? 0 : is_last ? b->start[axis] - start[axis] : size[axis];
        wraps &= is_last;
    }
}

/* In the order of memory, so that the processor fetches the next points ahead of time. */
static void run_blocks(pass *s, const box *b) {
    const sweep *w = s->sweep;
    const ptrdiff_t width = extent(b, ALONG_ROW);
    const int is_direct = is_direct_air(s) && repays_direct_air(w, width);
    EACH_PART(plane, planes, b, PLANES, 1)
    EACH_PART(row, rows, b, ROWS, width < LONG_ROW ? BLOCK_POINTS / width : 1)
    EACH_PART(point, length, b, ALONG_ROW, BLOCK_POINTS) {
        s->block = (block){{point, row, plane}, length, rows}, s->n = length * rows;
        s->first_column = point - b->start[ALONG_ROW];
        if (w->level_axis == PLANES) s->first_column += (row - b->start[ROWS]) * width;
        if (is_direct) aim_at_next_block(s, b), direct_air_block(s);
        else if (w->kind == IN_AIR) air_block(s);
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

/* The first plane of a box. It is one long row where the field and its rates have no gaps. */
static block whole_plane(const channel *c, const box *b) {
    block all = {{b->start[0], b->start[1], b->start[2]}, extent(b, ALONG_ROW), extent(b, ROWS)};
    if (is_flat(&c->out, &all, c->out.type) && is_flat(&c->ampt[0], &all, REAL32))
        all.length *= all.rows, all.rows = 1;
    return all;
}

/* Short rows are fetched by whole rows, since other points may lie between them. */
static void run_direct_planes(pass *s, const box *b, const channel *c) {
    enum { DISTANCE = 160 }; /* points: enough for memory to answer, and much more is slower */
    s->block = whole_plane(c, b);
    const ptrdiff_t length = s->block.length;
    s->ahead[ALONG_ROW] = length > 2 * DISTANCE ? DISTANCE : 0;
    s->ahead[ROWS] = length > 2 * DISTANCE ? 0 : (DISTANCE + length - 1) / length;
    for (; s->block.start[PLANES] < b->stop[PLANES]; s->block.start[PLANES]++)
        direct_plain_block(s, c);
}

/* A plain field that only takes one snapshot's rate needs no buffers, however its points lie. */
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

/* The fastest way that serves. On short rows, a bare addition gains nothing by fetching ahead. */
static void run_box(pass *s, const box *b) {
    const sweep *w = s->sweep;
    const channel *direct = direct_plain_field(s);
    if (needs_no_buffers(s, &w->field) && (!direct || whole_plane(direct, b).length < LONG_ROW))
        add_whole_planes(&w->field, b, s->dt);
    else if (direct) run_direct_planes(s, b, direct);
    else if (present(&w->pressure.out)) run_bundles_of_columns(s, b);
    else run_blocks(s, b);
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
        if (find_box(&b, w, c)) run_box(&s, &b);
    }
}
