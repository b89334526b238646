/* The trial host of `ampt doctor`. Without an argument it names its MPI. With a settings file it
 * starts ampt, which joins the host's MPI and checks the FFT plans. It saves to the path after
 * that, which loads netCDF4. */
#include <ampt.h>
#include <stdio.h>
#include <unistd.h>

static int start_ampt(const char *settings, const char *restart) {
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const double levels[] = {100, 1000};
    const ampt_grid one_row_a_rank = {
        .struct_size = sizeof(ampt_grid),
        .nx = 8,
        .dx = 10e3,
        .x_first = 1,
        .x_last = 8,
        .ny = ranks,
        .dy = 10e3,
        .y_first = rank + 1,
        .y_last = rank + 1,
        .level_count = 2,
        .levels = levels,
    };
    ampt_perturber *perturber;
    MPI_Fint world = MPI_Comm_c2f(MPI_COMM_WORLD);
    int status = ampt_init(&perturber, settings, &one_row_a_rank, world, 0, "2014020100", NULL);
    if (status == AMPT_SUCCESS && restart != NULL) {
        /* A wrong launcher starts separate jobs, which must not write the same file. */
        char path[8192];
        int job = (int)getpid();
        MPI_Bcast(&job, 1, MPI_INT, 0, MPI_COMM_WORLD);
        snprintf(path, sizeof path, "%s.%d", restart, job);
        status = ampt_save(perturber, path);
    }
    if (status == AMPT_SUCCESS) status = ampt_finalize(perturber);
    if (rank == 0 && status == AMPT_SUCCESS) printf("started on %d\n", ranks);
    else if (rank == 0) puts(ampt_last_error());
    fflush(stdout);
    return status;
}

int main(int argc, char **argv) {
    if (argc < 2) {
        static char version[16384];
        int length;
        MPI_Get_library_version(version, &length);
        return puts(version) < 0;
    }
    MPI_Init(&argc, &argv);
    int status = start_ampt(argv[1], argv[2]);
    MPI_Finalize();
    return status;
}
