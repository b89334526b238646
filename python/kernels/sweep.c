/* A step's passes over the host's arrays: each box is cut into blocks, which take their turns. */
#include "sweep.h"

INLINE ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

/* The size of the fewest equal parts of `whole` that are no larger than `most`. */
INLINE ptrdiff_t even_part(ptrdiff_t whole, ptrdiff_t most) {
    const ptrdiff_t parts = (whole + most - 1) / most;
    return (whole + parts - 1) / parts;
}

/* The order in which the blocks of a box are visited. */
typedef struct {
    const box *box;
    ptrdiff_t size[3]; /* of a whole block */
    int axes[3];       /* fastest first */
} route;

/* It follows the memory, except that the pressure integral must finish its columns first. */
static route route_through(const box *b, const sweep *w) {
    const int first = present(&w->pressure.out) ? w->level_axis : ALONG_ROW;
    const ptrdiff_t length = least(b->stop[ALONG_ROW] - b->start[ALONG_ROW], BLOCK_POINTS);
    const ptrdiff_t rows = even_part(b->stop[ROWS] - b->start[ROWS], BLOCK_POINTS / length);
    return (route){
        b, {length, rows, 1},
        {first, first == ALONG_ROW ? ROWS : ALONG_ROW, first == PLANES ? ROWS : PLANES}};
}

static block block_at(const route *r, const ptrdiff_t start[3]) {
    return (block){{start[0], start[1], start[2]},
                   least(r->size[ALONG_ROW], r->box->stop[ALONG_ROW] - start[ALONG_ROW]),
                   least(r->size[ROWS], r->box->stop[ROWS] - start[ROWS])};
}

/* After the last block comes one with no points. */
static block block_after(const route *r, block b) {
    for (int i = 0; i < 3; i++) {
        const int axis = r->axes[i];
        if ((b.start[axis] += r->size[axis]) < r->box->stop[axis]) return block_at(r, b.start);
        b.start[axis] = r->box->start[axis];
    }
    return (block){0};
}

static void run_sweep(sweep *w, double dt, int measure) {
    level_above above;
    pass s = {.sweep = w, .dt = dt, .measure = measure, .above = &above};
    if (measure) s.first_sample = w->sample_start = (w->sample_start + 1) % w->sample_stride;
    for (const box *b = w->boxes; b < w->boxes + w->box_count; b++) {
        const route r = route_through(b, w);
        for (s.block = block_at(&r, b->start); (s.n = points_in(&s.block));
             s.block = block_after(&r, s.block)) {
            if (w->kind == AIR) air_block(&s);
            else if (w->kind == SOIL) soil_block(&s);
            else plain_block(&s);
            /* A sample that shifts from block to block favours no level and no column. */
            if (++s.first_sample == w->sample_stride) s.first_sample = 0;
        }
    }
}

void run_sweeps(sweep *sweeps, int count, double dt, int measure) {
    for (int i = 0; i < count; i++) run_sweep(&sweeps[i], dt, measure);
}
