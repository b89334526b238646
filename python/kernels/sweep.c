/* A step's passes over the host's arrays. Within a block everything is read before anything is
 * written, so limits see the state as it was passed in, and a rate may be its own tendency. */
#include "block.h"
#include "formulas.h"

enum buffer {
    INCREMENT, SPPT, OPERAND, OTHER_OPERAND, WANTED, T, QV, QV_SAT, P, OTHER_P, WARMING,
    OTHER_WARMING, INTEGRAL, BUFFER_COUNT
};

typedef struct {
    const sweep *sweep;
    block block;
    double dt;
    int measure;
    double *buffer[BUFFER_COUNT];
} pass;

/* Whole cache lines, and one more so that buffers do not share cache sets. */
static ptrdiff_t buffer_size(ptrdiff_t block_points) { return ((block_points + 7) / 8 | 1) * 8; }

ptrdiff_t scratch_size(ptrdiff_t block_points) { return BUFFER_COUNT * buffer_size(block_points) + 8; }

INLINE double *loaded(const pass *s, enum buffer into, const view *source) {
    block_load(s->buffer[into], source, &s->block);
    return s->buffer[into];
}

/* Just under 1: a limit times this survives rounding to the channel's precision. */
INLINE double inside(const channel *c) {
    return c->out.type == REAL32 || c->state.type == REAL32 ? 1 - 0x1p-22 : 1 - 0x1p-44;
}

INLINE double out_scale(const pass *s, const channel *c) { return c->to_rate ? 1 / s->dt : 1; }

INLINE double *ampt_increment(const pass *s, const channel *c) {
    const ptrdiff_t n = points_in(&s->block);
    double *restrict increment = loaded(s, INCREMENT, &c->ampt[0]);
    const double now = s->dt * c->weights[0], later = s->dt * c->weights[1];
    if (present(&c->ampt[1])) {
        const double *next = loaded(s, OPERAND, &c->ampt[1]);
        EACH(i) increment[i] = now * increment[i] + later * next[i];
    } else {
        EACH(i) increment[i] *= now;
    }
    return increment;
}

/* NULL where the field has no SPPT. */
INLINE double *sppt_increment(const pass *s, const channel *c) {
    if (!c->sppt_count) return NULL;
    const ptrdiff_t n = points_in(&s->block);
    const double dt = s->dt;
    double *restrict sum = s->buffer[SPPT];
    EACH(i) sum[i] = 0;
    for (int process = 0; process < c->sppt_count; process++) {
        const double *pattern = loaded(s, OPERAND, &c->sppt_pattern[process]);
        const double *tendency = loaded(s, OTHER_OPERAND, &c->sppt_tendency[process]);
        EACH(i) sum[i] += pattern[i] * tendency[i];
    }
    const double *taper = loaded(s, OPERAND, &c->sppt_taper);
    EACH(i) sum[i] *= dt * taper[i];
    return sum;
}

INLINE void add_to(ptrdiff_t n, double *restrict sum, const double *term) {
    if (term) EACH(i) sum[i] += term[i];
}

/* Keeps the unlimited increment, to count the limited points by. */
INLINE void note_wanted(const pass *s, const double *ampt, const double *sppt) {
    if (!s->measure) return;
    memcpy(s->buffer[WANTED], ampt, (size_t)points_in(&s->block) * sizeof *ampt);
    add_to(points_in(&s->block), s->buffer[WANTED], sppt);
}

/* A sample is enough for the log: a prime stride visits all levels in every memory order. */
static void count(const pass *s, const channel *c, const double *increment, const double *land) {
    const ptrdiff_t n = points_in(&s->block), stride = n > 256 ? 17 : 1;
    const int rounds = c->out.type == REAL32 && !c->to_rate;
    const double *state = rounds ? loaded(s, OPERAND, &c->out) : NULL;
    tally sum = {0, 0, 0, 0};
    for (ptrdiff_t i = (s->block.first_row + s->block.plane) % stride; i < n; i += stride) {
        if (land && !(land[i] >= 0.5)) continue;
        sum.points += 1;
        sum.squares += increment[i] * increment[i];
        sum.limited += increment[i] != s->buffer[WANTED][i];
        if (rounds && increment[i] != 0)
            sum.rounded_away += (float)(state[i] + increment[i]) == (float)state[i];
    }
    c->tally->points += (double)stride * sum.points;
    c->tally->squares += (double)stride * sum.squares;
    c->tally->limited += (double)stride * sum.limited;
    c->tally->rounded_away += (double)stride * sum.rounded_away;
}

/* A limited rate shrinks by a rounding error, so that dt times it is within the limit too. */
INLINE void deliver(const pass *s, const channel *c, const double *increment, const double *land,
                    int limited) {
    if (s->measure) count(s, c, increment, land);
    block_add(&c->out, &s->block, increment,
              out_scale(s, c) * (limited && c->to_rate ? inside(c) : 1));
}

VECTORISED static void plain_block(const pass *s) {
    const channel *c = &s->sweep->field;
    double *increment = ampt_increment(s, c);
    add_to(points_in(&s->block), increment, sppt_increment(s, c));
    note_wanted(s, increment, NULL);
    deliver(s, c, increment, NULL, 0);
}

VECTORISED static void soil_block(const pass *s) {
    const sweep *w = s->sweep;
    const channel *c = &w->field;
    const ptrdiff_t n = points_in(&s->block);
    double *restrict increment = ampt_increment(s, c);
    if (present(&c->once)) add_to(n, increment, loaded(s, OPERAND, &c->once));
    note_wanted(s, increment, NULL);
    if (present(&w->thickness))
        keep_soil_water_in_range(n, increment, loaded(s, QV, &c->state),
                                 loaded(s, OPERAND, &w->wilting_point),
                                 loaded(s, OTHER_OPERAND, &w->field_capacity),
                                 loaded(s, SPPT, &w->thickness), inside(c));
    const double *land = loaded(s, T, &w->land);
    EACH(i) increment[i] = land[i] >= 0.5 ? increment[i] : 0;
    deliver(s, c, increment, land, present(&w->thickness));
}

/* Levels are planes: the buffers OTHER_P, OTHER_WARMING and INTEGRAL carry the plane above. */
INLINE void integrate_across_planes(pass *s, double *restrict increment) {
    const ptrdiff_t n = points_in(&s->block);
    double *p = s->buffer[P], *p_above = s->buffer[OTHER_P];
    double *restrict integral = s->buffer[INTEGRAL];
    float *warming = (float *)s->buffer[WARMING], *above = (float *)s->buffer[OTHER_WARMING];
    if (s->block.plane == 0) {
        EACH(i) increment[i] = integral[i] = 0;
    } else {
        EACH(i) {
            integral[i] += layer_integral(warming[i], above[i], p[i], p_above[i]);
            increment[i] = -p[i] * integral[i];
        }
    }
    s->buffer[P] = p_above, s->buffer[OTHER_P] = p;
    s->buffer[WARMING] = (double *)above, s->buffer[OTHER_WARMING] = (double *)warming;
}

/* Each row is a column. Only the running sum is scalar. */
INLINE void integrate_along_rows(const pass *s, double *restrict increment) {
    const ptrdiff_t n = points_in(&s->block), length = s->block.length;
    const ptrdiff_t down = s->sweep->columns == TOP_STARTS_ROW ? 1 : -1;
    const double *p = s->buffer[P];
    const float *warming = (const float *)s->buffer[WARMING];
    double *restrict integral = s->buffer[INTEGRAL];
    for (ptrdiff_t i = down > 0; i < n - (down < 0); i++)
        integral[i] = layer_integral(warming[i], warming[i - down], p[i], p[i - down]);
    for (ptrdiff_t row = 0; row < s->block.rows; row++) {
        double *top = integral + row * length + (down > 0 ? 0 : length - 1), sum = *top = 0;
#pragma GCC unroll 4
        for (ptrdiff_t k = 1; k < length; k++) top[k * down] = sum += top[k * down];
    }
    EACH(i) increment[i] = -p[i] * integral[i];
}

VECTORISED static void air_block(pass *s) {
    const sweep *w = s->sweep;
    const channel *heat = &w->field, *humidity = &w->humidity;
    const ptrdiff_t n = points_in(&s->block);
    const double *t = present(&heat->state) ? loaded(s, T, &heat->state) : NULL;
    const double *qv = present(&humidity->state) ? loaded(s, QV, &humidity->state) : NULL;
    double *p = present(&w->pressure.state) ? loaded(s, P, &w->pressure.state) : NULL;
    if (p && present(&w->p_ref)) add_to(n, p, loaded(s, OPERAND, &w->p_ref));

    const int cut = present(&humidity->ampt[0]);
    double *qv_sat = s->buffer[QV_SAT];
    if (present(&w->qv_sat)) {
        loaded(s, QV_SAT, &w->qv_sat);
    } else if (cut || w->saturation_limiter) {
        if (w->potential_temperature) temperature_from_theta(n, qv_sat, t, p);
        saturation_humidity(n, qv_sat, w->potential_temperature ? qv_sat : t, p);
    }

    if (present(&heat->out)) {
        double *increment = ampt_increment(s, heat), *sppt = sppt_increment(s, heat);
        note_wanted(s, increment, sppt);
        if (w->saturation_limiter) {
            zero_where_saturated(n, increment, qv, qv_sat);
            if (sppt) zero_where_saturated(n, sppt, qv, qv_sat);
        }
        if (w->columns) relative_warming(n, (float *)s->buffer[WARMING], increment, t);
        add_to(n, increment, sppt);
        deliver(s, heat, increment, NULL, 0);
    }
    if (present(&humidity->out)) {
        double *increment = ampt_increment(s, humidity), *sppt = sppt_increment(s, humidity);
        note_wanted(s, increment, sppt);
        if (cut) cut_to_headroom(n, increment, qv, qv_sat, inside(humidity));
        if (sppt) {
            if (w->saturation_limiter) zero_where_saturated(n, sppt, qv, qv_sat);
            add_to(n, increment, sppt);
            keep_non_negative(n, increment, qv);
        }
        deliver(s, humidity, increment, NULL, 1);
    }
    if (w->columns) {
        double *increment = s->buffer[INCREMENT];
        if (w->columns == TOP_IS_FIRST_PLANE) integrate_across_planes(s, increment);
        else integrate_along_rows(s, increment);
        note_wanted(s, increment, NULL);
        deliver(s, &w->pressure, increment, NULL, 0);
    }
}

static void run_block(pass *s, ptrdiff_t band, ptrdiff_t plane) {
    const sweep *w = s->sweep;
    const ptrdiff_t first = band * w->block_rows, left = w->shape[1] - first;
    s->block = (block){w->shape[0], left < w->block_rows ? left : w->block_rows, first, plane};
    if (w->kind == AIR) air_block(s);
    else if (w->kind == SOIL) soil_block(s);
    else plain_block(s);
}

static void run_sweep(const sweep *w, double dt, int measure) {
    pass s = {.sweep = w, .dt = dt, .measure = measure};
    const channel *c = &w->field;
    if (w->kind == PLAIN && !c->sppt_count && !measure) {
        const double weights[2] = {dt * c->weights[0], dt * c->weights[1]};
        for (ptrdiff_t plane = 0; plane < w->shape[2]; plane++)
            block_add_weighted(&c->out, &(block){w->shape[0], w->shape[1], 0, plane}, c->ampt,
                               weights, out_scale(&s, c));
        return;
    }
    double *aligned = w->scratch + (-(uintptr_t)w->scratch & 63) / sizeof(double);
    for (int i = 0; i < BUFFER_COUNT; i++)
        s.buffer[i] = aligned + i * buffer_size(w->shape[0] * w->block_rows);
    const ptrdiff_t bands = (w->shape[1] + w->block_rows - 1) / w->block_rows, planes = w->shape[2];
    for (ptrdiff_t at = 0; at < bands * planes; at++) {
        if (w->columns == TOP_IS_FIRST_PLANE) run_block(&s, at / planes, at % planes);
        else run_block(&s, at % bands, at / bands);
    }
}

void run_sweeps(const sweep *sweeps, int count, double dt, int measure) {
    for (int i = 0; i < count; i++) run_sweep(&sweeps[i], dt, measure);
}
