/* The host of file_operations.py: one ampt_init on the paper's grid, between two marks for strace.
 */
#define _POSIX_C_SOURCE 200809L
#include <ampt.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

static double peak_megabytes(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss * 1024e-6;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    double levels[50];
    for (int k = 0; k < 50; k++) levels[k] = 10 + 9.0 * k * k;
    ampt_grid grid = {.struct_size = sizeof grid,
                      .nx = 172,
                      .ny = 132,
                      .dx = 2200,
                      .dy = 2200,
                      .x_first = 1,
                      .x_last = 172,
                      .y_first = 1,
                      .y_last = 132,
                      .level_count = 50,
                      .levels = levels};
    ampt_perturber *pert;
    double megabytes = peak_megabytes(), seconds = MPI_Wtime();
    (void)access("mark-of-ampt-init", F_OK);
    if (ampt_init(&pert, "INPUT_AMPT", &grid, MPI_Comm_c2f(MPI_COMM_WORLD), 1, "2014020100", NULL))
        ampt_abort(ampt_last_error());
    (void)access("mark-of-ampt-init", F_OK);
    printf("%f %f %f\n", MPI_Wtime() - seconds, peak_megabytes() - megabytes, peak_megabytes());
    ampt_finalize(pert);
    MPI_Finalize();
    return 0;
}
