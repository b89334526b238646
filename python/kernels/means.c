/* Maxima and exact sums of |tendency|: over a level, into bins, and over the bins of a window. */
#include "block.h"

/* Whatever the host's order of indices, the loops see short runs of columns, level-fastest. */
enum { RUN = 32 };
typedef double run_of_columns[RUN][LEVEL_GROUP];

#define EACH_RUN(i, j, count, f)                                                                   \
    for (ptrdiff_t j = 0; j < (f)->shape[1]; j++) EACH_SPAN(i, count, 0, (f)->shape[0], RUN)

INLINE const char *column_at(const view *v, ptrdiff_t i, ptrdiff_t j) {
    return v->data + i * v->stride[0] + j * v->stride[1];
}

#define LOAD_RUN(number)                                                                           \
    if (v->stride[2] == sizeof(number))                                                            \
        for (ptrdiff_t n = 0; n < count; n++)                                                      \
            EACH(k, levels) run[n][k] = ((const number *)(first + n * v->stride[0]))[k];           \
    else                                                                                           \
        for (ptrdiff_t k = 0; k < levels; k++)                                                     \
            _Pragma("GCC unroll 8") for (ptrdiff_t n = 0; n < count; n++) run[n][k] =              \
                *(const number *)(first + n * v->stride[0] + k * v->stride[2]);

/* Runs are too short for the processor to see them as a stream. The address is only a hint. */
INLINE void fetch_run(const view *v, const char *first, ptrdiff_t levels) {
    const int levels_inside = v->stride[2] <= (ptrdiff_t)sizeof(double);
    const ptrdiff_t lines = levels_inside ? RUN : levels, apart = v->stride[levels_inside ? 0 : 2];
    const ptrdiff_t bytes = levels_inside ? levels * v->stride[2] : RUN * least(v->stride[0], 8);
    for (ptrdiff_t line = 0; line < lines; line++)
        for (ptrdiff_t at = 0; at < bytes; at += CACHE_LINE)
            __builtin_prefetch(first + line * apart + at);
}

/* A point that does not count may hold anything, and becomes 0. */
INLINE void load_run(run_of_columns run, const summand *f, ptrdiff_t i, ptrdiff_t j,
                     ptrdiff_t count) {
    const view *v = &f->values;
    const char *first = column_at(v, i, j);
    const ptrdiff_t levels = f->shape[2], step = f->counted.stride[2];
    if (v->type == REAL64) {
        LOAD_RUN(double)
    } else {
        LOAD_RUN(float)
    }
    for (ptrdiff_t n = 0; present(&f->counted) && n < count; n++) {
        const char *counts = column_at(&f->counted, i + n, j);
        if (step || !*counts)
            for (ptrdiff_t k = 0; k < levels; k++)
                run[n][k] = bits_double(double_bits(run[n][k]) & -(uint64_t)!!counts[k * step]);
    }
    fetch_run(v, i + RUN < f->shape[0] ? column_at(v, i + RUN, j) : column_at(v, 0, j + 1), levels);
}

/* As integers, moduli are in the same order, and NaN is above them all. */
VECTORISED static void find_maxima(const summand *f, double *maxima) {
    _Alignas(64) run_of_columns run = {{0}};
    int64_t most[LEVEL_GROUP] = {0};
    EACH_RUN(i, j, count, f) {
        load_run(run, f, i, j, count);
        for (ptrdiff_t n = 0; n < count; n++) KEEP_ROLLED
        for (int k = 0; k < LEVEL_GROUP; k++) {
            const int64_t modulus = (int64_t)(double_bits(run[n][k]) & INT64_MAX);
            most[k] = modulus > most[k] ? modulus : most[k];
        }
    }
    for (ptrdiff_t k = 0; k < f->shape[2]; k++) maxima[k] = bits_double((uint64_t)most[k]);
}

/* Does `what` with a `width` that the compiler knows. */
#define WITH_WIDTH(given, what)                                                                    \
    if ((given) == LEVEL_GROUP) {                                                                  \
        const int width = LEVEL_GROUP;                                                             \
        what;                                                                                      \
    } else {                                                                                       \
        const int width = LEVEL_GROUP / 2;                                                         \
        what;                                                                                      \
    }

INLINE void fetch_bin(const bin_sums *table, int width, ptrdiff_t bin) {
    for (int k = 0; k < width; k += 8) __builtin_prefetch(table->sums + bin * width + k);
}

/* To the nearest integer, for 0 <= x <= 2^52. */
INLINE uint64_t rounded(double x) { return double_bits(x + 0x1p52) - double_bits(0x1p52); }

INLINE void add_runs(const summand *f, const double *restrict per_unit, const view *bins,
                     bin_sums table, int width) {
    _Alignas(64) run_of_columns run = {{0}};
    EACH_RUN(i, j, count, f) {
        for (ptrdiff_t n = 0; present(bins) && n < count; n++)
            fetch_bin(&table, width, *(const int32_t *)column_at(bins, i + n, j));
        load_run(run, f, i, j, count);
        for (ptrdiff_t n = 0; n < count; n++) {
            const double weight =
                present(&f->weights) ? *(const double *)column_at(&f->weights, i + n, j) : 1;
            const ptrdiff_t bin = present(bins) ? *(const int32_t *)column_at(bins, i + n, j) : 0;
            uint64_t *sum = table.sums + bin * width;
            KEEP_ROLLED
            EACH(k, width) sum[k] += rounded(__builtin_fabs(run[n][k]) * weight * per_unit[k]);
        }
    }
}

VECTORISED static void add_to_bins(const summand *f, const double *per_unit, const view *bins,
                                   bin_sums table){
    WITH_WIDTH(table.width, add_runs(f, per_unit, bins, table, width))}

/* (double)n, in a form that every processor has vector instructions for. */
INLINE double to_double(uint64_t n) {
    const double high = bits_double(n >> 32 | double_bits(0x1p84)) - (0x1p84 + 0x1p52);
    return high + bits_double((n & 0xffffffff) | double_bits(0x1p52));
}

typedef uint64_t four_sums __attribute__((vector_size(32), aligned(8), may_alias));

/* From the window of the node before to that of `node`. Sums of integers do not drift. */
INLINE void slide(uint64_t *sums, const window_path *w, bin_sums table, int width, ptrdiff_t node) {
    const int vectors = width / 4;
    const int64_t *turn = w->turns + 2 * node;
    four_sums sum[LEVEL_GROUP / 4];
    for (int k = 0; k < vectors; k++) sum[k] = ((four_sums *)sums)[k];
#pragma GCC unroll 2
    for (int leaving = 0; leaving < 2; leaving++)
        for (int64_t n = turn[leaving]; n < turn[leaving + 1]; n++) {
            fetch_bin(&table, width, w->bins[n + WINDOW_LOOKS_AHEAD]);
            const four_sums *bin = (const four_sums *)table.sums + (ptrdiff_t)w->bins[n] * vectors;
            for (int k = 0; k < vectors; k++) sum[k] = leaving ? sum[k] - bin[k] : sum[k] + bin[k];
        }
    for (int k = 0; k < vectors; k++) ((four_sums *)sums)[k] = sum[k];
}

VECTORISED static void find_areas(const window_path *w, bin_sums table, double *areas,
                                  ptrdiff_t levels) {
    _Alignas(64) uint64_t sums[LEVEL_GROUP] = {0};
    for (ptrdiff_t node = 0; node < w->nodes; node++) {
        WITH_WIDTH(table.width, slide(sums, w, table, width, node))
        EACH(k, levels) areas[node * levels + k] = larger(1, to_double(sums[k]));
    }
}

VECTORISED static void find_means(const window_path *w, bin_sums table, const double *areas,
                                  int by_level, const double *unit, float *means, ptrdiff_t levels,
                                  ptrdiff_t step) {
    _Alignas(64) uint64_t sums[LEVEL_GROUP] = {0};
    for (ptrdiff_t node = 0; node < w->nodes; node++, means += step) {
        WITH_WIDTH(table.width, slide(sums, w, table, width, node))
        const double *area = by_level ? areas + node * levels : areas + node;
        __builtin_prefetch(means + 8 * step + levels - 1, 1);
        if (by_level)
            EACH(k, levels) means[k] = (float)(to_double(sums[k]) / area[k] * unit[k]);
        else
            EACH(k, levels) means[k] = (float)(to_double(sums[k]) / area[0] * unit[k]);
    }
}

void level_maxima(const summand *f, double *maxima) { find_maxima(f, maxima); }

void sum_into_bins(const summand *f, const double *per_unit, const view *bins, bin_sums table) {
    add_to_bins(f, per_unit, bins, table);
}

void window_areas(const window_path *w, bin_sums table, double *areas, ptrdiff_t levels) {
    find_areas(w, table, areas, levels);
}

void window_means(const window_path *w, bin_sums table, const double *areas, int by_level,
                  const double *unit, float *means, ptrdiff_t levels, ptrdiff_t step) {
    find_means(w, table, areas, by_level, unit, means, levels, step);
}

void box_sums(const int64_t *values, ptrdiff_t rows, ptrdiff_t columns, int64_t *table,
              const ptrdiff_t *corners, ptrdiff_t count, double *sums) {
    for (ptrdiff_t y = 0; y < rows; y++) {
        int64_t *above = table + y * (columns + 1) + 1, *own = above + columns + 1;
        uint64_t in_row = 0; /* a periodic halo may overflow the table, but no box does */
        for (ptrdiff_t x = 0; x < columns; x++)
            own[x] = (int64_t)((uint64_t)above[x] + (in_row += (uint64_t)*values++));
    }
    const uint64_t *t = (const uint64_t *)table;
    for (ptrdiff_t n = 0; n < count; n++, corners += 4)
        sums[n] = (double)(int64_t)(t[corners[0]] + t[corners[1]] - t[corners[2]] - t[corners[3]]);
}
