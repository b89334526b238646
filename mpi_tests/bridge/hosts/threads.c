/* Four threads apply and collect at once, and make mistakes. Prints after how many steps the values
 * differ from those of ampt_step, and how many mistakes were refused. With an argument, two threads
 * share a rectangle, which is a race. They trap floating-point exceptions, and round downward. */
#define _GNU_SOURCE
#include <fenv.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "ampt.h"

enum { NX = 24, NY = 12, NZ = 4, THREADS = 4, STEPS = 40, DT = 100 };
enum { T, P, QV, U, T_SO, T_TEND, QV_TEND, U_TEND, T_SO_TEND, LAND, ARRAYS };
static const char *const names[ARRAYS] = {"t",      "p",       "qv",     "u",         "t_so",
                                          "t_tend", "qv_tend", "u_tend", "t_so_tend", "land"};
typedef float arrays[ARRAYS][NY][NZ][NX + 1];

static arrays stepped, applied;
static ampt_perturber *pert, *plain;
static double now;
static int overlaps, collects, refusals[THREADS];

static void require(int status) {
    if (status != AMPT_SUCCESS) ampt_abort(ampt_last_error());
}

static void describe(ampt_field *fields, arrays values, int i, int j, int ni, int nj) {
    for (int n = 0; n < ARRAYS; n++) {
        int has_face = n == U || n == U_TEND;
        fields[n] = (ampt_field){sizeof(ampt_field),
                                 names[n],
                                 &values[n][j][0][i],
                                 AMPT_REAL32,
                                 n == LAND ? 2 : 3,
                                 {ni + has_face, nj, NZ},
                                 {sizeof(float), sizeof values[0][0], sizeof values[0][0][0]},
                                 NULL,
                                 has_face ? "x" : NULL};
    }
}

static void *work(void *place) {
    const int thread = (int)((int *)place - refusals);
    ampt_field fields[ARRAYS];
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
    fesetround(FE_DOWNWARD);
    for (int block = overlaps ? thread / 2 : thread; block < 3 * NY / 2; block += THREADS) {
        const int i = block % 3 * NX / 3, j = block / 3 * 2;
        describe(fields, applied, i, j, NX / 3, 2);
        refusals[thread] += ampt_apply(pert, now, DT, fields, ARRAYS, i, NY) != AMPT_SUCCESS &&
                            strstr(ampt_last_error(), "along y") != NULL;
        require(ampt_apply(pert, now, DT, fields, ARRAYS, i, j));
        if (collects) require(ampt_collect(pert, fields + T_TEND, 4, i, j));
    }
    return NULL;
}

static void start(ampt_perturber **own) {
    static const double levels[NZ] = {5000, 2000, 500, 20}, soil[NZ] = {0.1, 0.2, 0.4, 0.8};
    ampt_grid grid = {.struct_size = sizeof grid,
                      .nx = NX,
                      .ny = NY,
                      .dx = 10e3,
                      .dy = 10e3,
                      .x_first = 1,
                      .x_last = NX,
                      .y_first = 1,
                      .y_last = NY,
                      .level_count = NZ,
                      .levels = levels,
                      .soil_layer_count = NZ,
                      .soil_thickness = soil};
    require(ampt_init(own, "INPUT_AMPT", &grid, MPI_Comm_c2f(MPI_COMM_SELF), 1, "2014020100", 0));
}

int main(int count, char **arguments) {
    int level, differing = 0;
    MPI_Init_thread(&count, &arguments, MPI_THREAD_FUNNELED, &level);
    overlaps = count > 1;
    start(&pert);
    start(&plain);
    static const float typical[ARRAYS] = {280, 3e4f, 2e-3f, 10, 280, 1e-4f, 1e-7f, 1e-3f, 1e-4f, 1};
    for (int n = 0; n < ARRAYS; n++)
        for (int at = 0; at < NY * NZ * (NX + 1); at++) {
            const int i = at % (NX + 1), k = at / (NX + 1) % NZ, j = at / (NX + 1) / NZ;
            stepped[n][j][k][i] = typical[n] * (n == P ? k + 1 : 1 + 0.001f * (at % 7));
        }
    memcpy(applied, stepped, sizeof applied);

    ampt_field fields[ARRAYS];
    for (int step = 0; step < STEPS; step++) {
        now = step * DT;
        describe(fields, stepped, 0, 0, NX, NY);
        require(ampt_step(plain, now, DT, fields, ARRAYS));
        if (ampt_due(pert, now))
            require(step ? ampt_renew(pert, now, DT, fields + LAND, 1)
                         : ampt_renew(pert, now, DT, fields, ARRAYS));
        collects = ampt_needs(pert, now + DT, "ampt_tend");
        pthread_t threads[THREADS];
        for (int n = 0; n < THREADS; n++) pthread_create(&threads[n], NULL, work, &refusals[n]);
        for (int n = 0; n < THREADS; n++) pthread_join(threads[n], NULL);
        differing += memcmp(stepped, applied, sizeof applied) != 0;
        if (overlaps) break;
    }
    require(ampt_save(pert, "applied.nc"));
    require(ampt_finalize(pert));
    require(ampt_finalize(plain));
    int is_over = ampt_apply(pert, now, DT, fields, ARRAYS, 0, 0) != AMPT_SUCCESS;
    printf("%d steps differ, %d refusals\n", differing,
           refusals[0] + refusals[1] + refusals[2] + refusals[3] + is_over);
    return MPI_Finalize();
}
