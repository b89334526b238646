/* Runs whole_scheme.py's case from C. Each rank reads whole arrays and passes its part of them,
 * upward by a negative stride. */
#include <ampt.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { NX = 13, NY = 11, NZ = 5, AIR = 10, SOIL = 4, GOT = 3, STEPS = 6, RESTART_STEP = 3 };
static const char *const NAMES[] = {
    "u",     "v",      "u_tend",  "v_tend", "t",    "qv",        "p",
    "p_ref", "t_tend", "qv_tend", "t_so",   "w_so", "t_so_tend", "w_so_tend",
};

static int rank, i0, i1, j0, j1;

static void check(bool succeeded) {
    if (!succeeded)
        ampt_abort(ampt_last_error()[0] ? ampt_last_error() : "a file of the case is unusable");
}

static FILE *open_file(const char *format, const char *name, const char *mode) {
    char path[40];
    snprintf(path, sizeof path, format, name, rank);
    FILE *file = fopen(path, mode);
    check(file != NULL);
    return file;
}

typedef double array[NZ][NY][NX];

static void load(const char *name, array values) {
    int32_t shape[3];
    FILE *file = open_file("%s.in", name, "rb");
    check(fread(shape, sizeof shape, 1, file) == 1);
    check(fread(values, sizeof values[0], shape[2], file) == (size_t)shape[2]);
    fclose(file);
}

static void store(const char *name, array values, int depth) {
    FILE *file = open_file("%s.out.%d", name, "wb");
    fwrite((int32_t[]){i1 - i0 + 1, j1 - j0 + 1, depth}, sizeof(int32_t), 3, file);
    for (int k = 0; k < depth; k++)
        for (int j = j0; j <= j1; j++)
            fwrite(&values[k][j - 1][i0 - 1], sizeof(double), i1 - i0 + 1, file);
    fclose(file);
}

/* `depth` is 0 for a 2-D field. */
static ampt_field section(const char *name, double (*values)[NY][NX], int depth) {
    bool upward = depth == NZ, empty = i1 < i0 || j1 < j0;
    int64_t level = sizeof values[0];
    return (ampt_field){.struct_size = sizeof(ampt_field),
                        .name = name,
                        .type = AMPT_REAL64,
                        .data = empty ? NULL : &values[upward ? NZ - 1 : 0][j0 - 1][i0 - 1],
                        .ndim = depth ? 3 : 2,
                        .shape = {i1 - i0 + 1, j1 - j0 + 1, depth},
                        .strides = {sizeof(double), sizeof values[0][0], upward ? -level : level}};
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    FILE *tiles = open_file("%s.txt", "tiles", "r");
    for (int line = 0; line <= rank; line++)
        check(fscanf(tiles, "%d %d %d %d", &i0, &i1, &j0, &j1) == 4);
    fclose(tiles);

    static array values[AIR + SOIL], surface, got;
    ampt_field fields[AIR + SOIL + 4];
    for (int n = 0; n < AIR + SOIL; n++) {
        load(NAMES[n], values[n]);
        fields[n] = section(NAMES[n], values[n], n < AIR ? NZ : 3);
    }
    load("surface", surface);
    fields[AIR + SOIL] = section("land", &surface[0], 0);
    fields[AIR + SOIL + 1] = section("wilting_point", &surface[1], 0);
    fields[AIR + SOIL + 2] = section("field_capacity", &surface[2], 0);
    fields[AIR + SOIL + 3] = section("layer_mass", values[7], NZ); /* p_ref will do */

    ampt_grid grid = {.struct_size = sizeof grid,
                      .nx = NX,
                      .ny = NY,
                      .dx = 7000,
                      .dy = 9000,
                      .x_first = i0,
                      .x_last = i1,
                      .y_first = j0,
                      .y_last = j1,
                      .level_count = NZ,
                      .levels = (double[]){10, 500, 2000, 5000, 9000},
                      .soil_layer_count = 3,
                      .soil_thickness = (double[]){0.125, 0.25, 0.5}};
    MPI_Fint comm = MPI_Comm_c2f(MPI_COMM_WORLD);
    ampt_perturber *pert;
    check(!ampt_init(&pert, "INPUT_AMPT", &grid, comm, 3, "20140201000000", NULL));
    for (int step = 0; step < STEPS; step++) {
        if (step == RESTART_STEP)
            check(!ampt_save(pert, "restart.nc") && !ampt_finalize(pert) &&
                  !ampt_init(&pert, "INPUT_AMPT", &grid, comm, 3, "2014020100", "restart.nc"));
        check(!ampt_step(pert, 500 * step, 500, fields, AIR + SOIL + 4));
    }
    for (int n = 0; n < AIR + SOIL; n++) store(NAMES[n], values[n], n < AIR ? NZ : 3);
    for (int n = 0; n < GOT; n++) {
        const char *name = (const char *[]){"sppt_pattern", "t_pattern", "qv_scaling"}[n];
        ampt_field field = section(name, got, n ? NZ : 0);
        check(!ampt_get(pert, &field));
        store(name, got, n ? NZ : 1);
    }
    ampt_field factor = section("drag_factor", got, NZ);
    if (ampt_get(pert, &factor) == AMPT_SUCCESS) /* where the settings have it */
        store("drag_factor", got, NZ);
    check(!ampt_finalize(pert));
    MPI_Finalize();
    return 0;
}
