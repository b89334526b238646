/* Columns that are an array of structs, with a nest in them. Rank 1 first makes mistakes. */
#include <math.h>

#include "small_model.h"

typedef struct {
    double x, y, pattern;
    float area;
    int32_t owned;
} cell;

static cell cells[NX * NY];

static ampt_field member(const char *name, void *first, int type) {
    return (ampt_field){.struct_size = sizeof(ampt_field),
                        .name = name,
                        .data = first,
                        .type = type,
                        .ndim = 1,
                        .shape = {NX * NY},
                        .strides = {sizeof(cell)}};
}

/* Every rank lists all cells, and owns some. */
static void lay_out(double spacing) {
    int ranks, rank = rank_in(MPI_COMM_WORLD);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    for (int n = 0; n < NX * NY; n++)
        cells[n] = n % ranks == rank
                       ? (cell){n / NY * spacing, n % NY * spacing, NAN, spacing * spacing, -1}
                       : (cell){NAN, NAN, NAN, NAN, 0};
}

static int start_on(const ampt_columns *columns, ampt_perturber **pert) {
    MPI_Fint comm = MPI_Comm_c2f(MPI_COMM_WORLD);
    return ampt_init_columns(pert, "INPUT_AMPT", columns, comm, 1, DATE, NULL);
}

static void report_pattern(const char *label, ampt_perturber *pert) {
    ampt_field pattern = member("drag_pattern", &cells->pattern, AMPT_REAL64);
    check(ampt_step(pert, 0, 60, NULL, 0));
    check(ampt_get(pert, &pattern));
    uint64_t sum = 0, bits;
    for (int n = 0; n < NX * NY; n++) {
        memcpy(&bits, &cells[n].pattern, sizeof bits);
        sum += (n + 1) * bits;
    }
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
    report_number(label, sum);
}

#define BAD_INIT(label, mistake)                                                                   \
    do {                                                                                           \
        ampt_field a[4];                                                                           \
        ampt_columns copy = good, *columns = &copy;                                                \
        copy.arrays = memcpy(a, arrays, sizeof a);                                                 \
        lay_out(10e3);                                                                             \
        if (rank_in(MPI_COMM_WORLD) == 1) mistake;                                                 \
        report_status(label, start_on(columns, &outer));                                           \
    } while (0)

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const ampt_field arrays[] = {
        member("area", &cells->area, AMPT_REAL32), member("x", &cells->x, AMPT_REAL64),
        member("y", &cells->y, AMPT_REAL64), member("owned", &cells->owned, AMPT_INT32)};
    ampt_columns good = {.struct_size = sizeof good,
                         .arrays = arrays,
                         .array_count = 4,
                         .level_count = NZ,
                         .levels = LEVELS,
                         .period = {NX * 10e3, NY * 10e3}};
    ampt_perturber *outer, *inner;
    BAD_INIT("null columns", columns = NULL);
    BAD_INIT("unset size", columns->struct_size = 0);
    BAD_INIT("null arrays", columns->arrays = NULL);
    BAD_INIT("null data", a[1].data = NULL);
    BAD_INIT("no area", (columns->arrays++, columns->array_count--));
    BAD_INIT("no y", columns->array_count = 2);
    BAD_INIT("unknown name", a[1].name = "longitude");
    BAD_INIT("axes", a[1].axes = "yx");
    BAD_INIT("unlike shapes", a[2].shape[0]--);
    BAD_INIT("NaN in an owned column", cells[0].owned = -1);
    BAD_INIT("no levels", columns->level_count = 0);
    BAD_INIT("negative period", columns->period[1] = -1);
    BAD_INIT("stray parent", columns->parent = (const ampt_perturber *)cells);

    lay_out(10e3);
    check(start_on(&good, &outer));
    report_pattern("outer", outer);
    lay_out(4e3);
    good.period[0] = good.period[1] = 0;
    good.parent = outer;
    check(start_on(&good, &inner));
    report_pattern("inner", inner);
    check(ampt_finalize(inner));
    check(ampt_finalize(outer));
    MPI_Finalize();
}
