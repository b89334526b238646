/* A model just big enough to perturb, cut into rows. small_model.py is its twin. */
#include <ampt.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { NX = 16, NY = 12, NZ = 3, FIELD_COUNT = 4 };
static const double LEVELS[NZ] = {10, 800, 3000};
static const char DATE[] = "2014020100";

typedef struct {
    MPI_Comm comm;
    ampt_grid grid;
    ampt_field fields[FIELD_COUNT];
    double t[NY][NX][NZ], t_tend[NY][NX][NZ];
    float u[NY][NX][NZ], u_tend[NY][NX][NZ];
} model;

static inline int rank_in(MPI_Comm comm) {
    int rank;
    MPI_Comm_rank(comm, &rank);
    return rank;
}

static inline ampt_field describe(const char *name, void *data, int64_t size, int rows) {
    return (ampt_field){.struct_size = sizeof(ampt_field),
                        .name = name,
                        .data = data,
                        .ndim = 3,
                        .axes = "yxz",
                        .type = size == 8 ? AMPT_REAL64 : AMPT_REAL32,
                        .shape = {rows, NX, NZ},
                        .strides = {NX * NZ * size, NZ * size, size}};
}

static inline void set_up(model *m, MPI_Comm comm) {
    int ranks;
    MPI_Comm_size(comm, &ranks);
    int first = NY * rank_in(comm) / ranks, rows = NY * (rank_in(comm) + 1) / ranks - first;
    memset(m, 0, sizeof *m);
    m->comm = comm;
    m->grid = (ampt_grid){.struct_size = sizeof(ampt_grid),
                          .nx = NX,
                          .ny = NY,
                          .dx = 10e3,
                          .dy = 10e3,
                          .x_first = 1,
                          .x_last = NX,
                          .y_first = first + 1,
                          .y_last = first + rows,
                          .level_count = NZ,
                          .levels = LEVELS};
    for (int j = 0; j < rows; j++)
        for (int i = 0; i < NX; i++)
            for (int k = 0; k < NZ; k++) {
                m->t[j][i][k] = 280 - k;
                m->t_tend[j][i][k] = (i + first + j - k) * 0x1p-17;
                /* The top level is subnormal, so that flush-to-zero would show. */
                m->u_tend[j][i][k] = (1 + i) * (k == NZ - 1 ? 0x1p-145f : 0x1p-12f);
            }
    m->fields[0] = describe("t", m->t, 8, rows);
    m->fields[1] = describe("t_tend", m->t_tend, 8, rows);
    m->fields[2] = describe("u", m->u, 4, rows);
    m->fields[3] = describe("u_tend", m->u_tend, 4, rows);
}

static inline void check(int status) {
    if (status != AMPT_SUCCESS) ampt_abort(ampt_last_error());
}

static inline int start(model *m, ampt_perturber **pert, int member) {
    return ampt_init(pert, "INPUT_AMPT", &m->grid, MPI_Comm_c2f(m->comm), member, DATE, NULL);
}

static inline int step(model *m, ampt_perturber *pert, int number) {
    return ampt_step(pert, 600 * number, 600, m->fields, FIELD_COUNT);
}

/* Each rank has its own file, since mpirun may interleave their output. */
static inline void report(const char *label, const char *text) {
    char line[9000];
    snprintf(line, sizeof line, "%s", text);
    for (char *end; (end = strchr(line, '\n')) != NULL;) *end = ' ';
    char path[32];
    snprintf(path, sizeof path, "findings.%04d", rank_in(MPI_COMM_WORLD));
    FILE *file = fopen(path, "a");
    fprintf(file, "%s: %s\n", label, line);
    fclose(file);
}

static inline void report_number(const char *label, uint64_t number) {
    char text[32];
    snprintf(text, sizeof text, "%" PRIu64, number);
    report(label, text);
}

static inline void report_status(const char *label, int status) {
    report(label, status == AMPT_SUCCESS ? "success" : ampt_last_error());
}

/* The sum of the state's bit patterns, which does not depend on the tiling. */
static inline void report_bits(const char *label, const model *m) {
    uint64_t t[NY * NX * NZ], sum = 0;
    uint32_t u[NY * NX * NZ];
    memcpy(t, m->t, sizeof t);
    memcpy(u, m->u, sizeof u);
    for (int n = 0; n < NY * NX * NZ; n++) sum += t[n] + u[n];
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, m->comm);
    report_number(label, sum);
}

/* Four steps, and a restart file. */
static inline void forecast(model *m, int member) {
    ampt_perturber *pert;
    check(start(m, &pert, member));
    for (int number = 0; number < 4; number++) check(step(m, pert, number));
    check(ampt_save(pert, "restart.nc"));
    check(ampt_finalize(pert));
}
