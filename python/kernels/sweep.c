/* A step's passes over the host's arrays, block by block. */
#include "channel.h"

/* In points: whole pieces, and half a one more so that the buffers share no cache sets. */
static ptrdiff_t buffer_size(ptrdiff_t block_points) {
    return (block_points + PIECE - 1) / PIECE * PIECE + PIECE / 2;
}

ptrdiff_t scratch_size(ptrdiff_t block_points) {
    return (2 * WIDE_BUFFERS + NARROW_BUFFERS) * buffer_size(block_points) / 2 + 8;
}

/* A sample is enough for the log. A prime stride visits all levels in every memory order. */
void count_block(const pass *s, const channel *c, const double *increment, const double *land) {
    const ptrdiff_t n = points_in(&s->block), stride = n > 128 ? 17 : 1;
    const int rounds = c->out.type == REAL32 && !c->to_rate;
    const double *state = rounds ? loaded(s, SPARE, &c->out) : NULL;
    tally sum = {0, 0, 0, 0};
    for (ptrdiff_t i = (s->block.first_row + s->block.plane) % stride; i < n; i += stride) {
        if (land && !(land[i] >= 0.5)) continue;
        sum.points += 1;
        sum.squares += increment[i] * increment[i];
        sum.limited += increment[i] != s->wide[WANTED][i];
        if (rounds && increment[i] != 0)
            sum.rounded_away += (float)(state[i] + increment[i]) == (float)state[i];
    }
    c->tally->points += (double)stride * sum.points;
    c->tally->squares += (double)stride * sum.squares;
    c->tally->limited += (double)stride * sum.limited;
    c->tally->rounded_away += (double)stride * sum.rounded_away;
}

VECTORISED static void plain_block(const pass *s) {
    const channel *c = &s->sweep->field;
    const float *rate = ampt_rate(s, c);
    double *sppt = sppt_increment(s, c);
    note_wanted(s, rate, sppt);
    deliver(s, c, rate, sppt);
}

static void run_block(pass *s, ptrdiff_t first_row, ptrdiff_t plane) {
    const sweep *w = s->sweep;
    const ptrdiff_t left = w->shape[1] - first_row;
    s->block = (block){w->shape[0], left < w->block_rows ? left : w->block_rows, first_row, plane};
    s->next_block = s->block;
    if (w->columns == TOP_IS_FIRST_PLANE) s->next_block.plane++;
    else if (left > w->block_rows) s->next_block.first_row += w->block_rows;
    else s->next_block.first_row = 0, s->next_block.plane++;
    if (w->kind == AIR) air_block(s);
    else if (w->kind == SOIL) soil_block(s);
    else plain_block(s);
}

static void run_sweep(const sweep *w, double dt, int measure) {
    const channel *c = &w->field;
    const ptrdiff_t rows = w->shape[1], planes = w->shape[2];
    if (w->kind == PLAIN && !c->sppt_count && !measure) {
        for (ptrdiff_t plane = 0; plane < planes; plane++)
            block_add_views(&c->out, &(block){w->shape[0], rows, 0, plane}, c->ampt, c->weights,
                            c->to_rate ? 1 : dt);
        return;
    }

    pass s = {.sweep = w, .dt = dt, .measure = measure};
    const ptrdiff_t size = buffer_size(w->shape[0] * w->block_rows);
    double *aligned = w->scratch + (-(uintptr_t)w->scratch & 63) / sizeof(double);
    for (int i = 0; i < WIDE_BUFFERS; i++) s.wide[i] = aligned + i * size;
    for (int i = 0; i < NARROW_BUFFERS; i++)
        s.narrow[i] = (float *)(aligned + WIDE_BUFFERS * size) + i * size;
    if (w->columns == TOP_IS_FIRST_PLANE) {
        for (ptrdiff_t row = 0; row < rows; row += w->block_rows)
            for (ptrdiff_t plane = 0; plane < planes; plane++) run_block(&s, row, plane);
    } else {
        for (ptrdiff_t plane = 0; plane < planes; plane++)
            for (ptrdiff_t row = 0; row < rows; row += w->block_rows) run_block(&s, row, plane);
    }
}

void run_sweeps(const sweep *sweeps, int count, double dt, int measure) {
    for (int i = 0; i < count; i++) run_sweep(&sweeps[i], dt, measure);
}
