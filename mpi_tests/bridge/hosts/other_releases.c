/* Stands for binaries built against other releases. It must never include ampt.h or follow a change
 * to it. RELEASE = 0 is the ABI of 0.1.0; -1 has fewer members than the library, and 1 has more. */
#include <mpi.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    size_t size;
    int nx, ny;
    double dx, dy;
    int x_first, x_last, y_first, y_last, level_count;
    const double *levels;
#if RELEASE >= 0
    int soil_layer_count;
    const double *soil_thickness;
#endif
#if RELEASE > 0
    int64_t later[32];
#endif
} grid;

typedef struct {
    size_t size;
    const char *name;
    void *data;
    int type, ndim;
    int64_t shape[3], strides[3];
#if RELEASE >= 0
    const char *axes, *stagger;
#endif
#if RELEASE > 0
    int64_t later[3];
#endif
} field;

int ampt_init(void **, const char *, const grid *, MPI_Fint, int, const char *, const char *);
int ampt_step(void *, double, double, const field *, int);
int ampt_finalize(void *);
const char *ampt_last_error(void);

int main(int argc, char **argv) {
    static double t[5][4][2], levels[] = {10, 900};
    static float t_tend[5][4][2];
    for (int n = 0; n < 40; n++) t_tend[n / 8][n / 2 % 4][n % 2] = 1;
    /* On the heap, where a sanitizer sees a read beyond a short struct. */
    grid *g = malloc(sizeof *g);
    field *fields = malloc(2 * sizeof *fields);
    *g = (grid){sizeof *g, 5, 4, 10e3, 10e3, 1, 5, 1, 4, 2, .levels = levels};
    fields[0] = (field){sizeof(field), "t", t, 2, 3, {5, 4, 2}, .strides = {64, 16, 8}};
    fields[1] = (field){sizeof(field), "t_tend", t_tend, 1, 3, {5, 4, 2}, .strides = {32, 8, 4}};

    void *pert;
    MPI_Init(&argc, &argv);
    MPI_Fint comm = MPI_Comm_c2f(MPI_COMM_WORLD);
    int status = ampt_init(&pert, "INPUT_AMPT", g, comm, 1, "2014020100", NULL) ||
                 ampt_step(pert, 0, 1, fields, 2);
    printf("%s%.17g\n", ampt_last_error(), t[4][3][1]);
#if RELEASE > 0
    void *refused;
    fields[1].later[2] = g->later[31] = 1;
    ampt_step(pert, 1, 1, fields, 2);
    printf("%s\n", ampt_last_error());
    ampt_init(&refused, "INPUT_AMPT", g, comm, 1, "2014020100", NULL);
    printf("%s\n", ampt_last_error());
#endif
    ampt_finalize(pert);
    free(g);
    free(fields);
    MPI_Finalize();
    return status;
}
