/* Perturbs the temperature of a column model for an hour, on any number of ranks.
 *   mpicc $(ampt config --cflags) minimal.c $(ampt config --libs) -o minimal
 *   mpirun -n 2 ./minimal
 */
#include <ampt.h>
#include <mpi.h>
#include <stdio.h>

enum { NX = 60, NY = 40, NZ = 4 };
static double t[NY][NX][NZ], t_tend[NY][NX][NZ]; /* a rank uses the first rows */

static void check(int status) {
    if (status != AMPT_SUCCESS) ampt_abort(ampt_last_error());
}

static ampt_field field(const char *name, double (*array)[NX][NZ], int rows) {
    return (ampt_field){
        .struct_size = sizeof(ampt_field),
        .name = name,
        .data = array,
        .type = AMPT_REAL64,
        .ndim = 3,
        .shape = {rows, NX, NZ},
        .strides = {sizeof array[0], sizeof array[0][0], sizeof array[0][0][0]},
        .axes = "yxz",
    };
}

int main(int argc, char **argv) {
    const double dt = 60, heights[NZ] = {10, 500, 1500, 3000};
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    ampt_grid grid = {
        .struct_size = sizeof grid,
        .nx = NX,
        .ny = NY,
        .dx = 7000,
        .dy = 7000,
        .x_first = 1,
        .x_last = NX,
        .y_first = NY * rank / ranks + 1,
        .y_last = NY * (rank + 1) / ranks,
        .level_count = NZ,
        .levels = heights,
    };
    int rows = grid.y_last - grid.y_first + 1;
    for (int j = 0; j < rows; j++)
        for (int i = 0; i < NX; i++)
            for (int k = 0; k < NZ; k++) t[j][i][k] = 280;

    ampt_perturber *pert;
    MPI_Fint comm = MPI_Comm_c2f(MPI_COMM_WORLD);
    check(ampt_init(&pert, "INPUT_AMPT", &grid, comm, 1, "2014020100", NULL));
    for (int step = 0; step < 60; step++) {
        for (int j = 0; j < rows; j++)
            for (int i = 0; i < NX; i++)
                for (int k = 0; k < NZ; k++) {
                    t_tend[j][i][k] = (270 - t[j][i][k]) / 86400; /* cooling towards 270 K */
                    t[j][i][k] += dt * t_tend[j][i][k];
                }
        ampt_field fields[] = {field("t", t, rows), field("t_tend", t_tend, rows)};
        check(ampt_step(pert, step * dt, dt, fields, 2));
    }
    check(ampt_finalize(pert));

    if (grid.y_first == 1 && rows > 0) printf("t in the corner: %10.6f K\n", t[0][0][0]);
    MPI_Finalize();
    return 0;
}
