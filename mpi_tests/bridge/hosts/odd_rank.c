/* Rank 1 alone has a variable set, and then not. Usage: odd_rank NAME VALUE */
#define _POSIX_C_SOURCE 200809L
#include <stdlib.h>

#include "small_model.h"

static model m;

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    set_up(&m, MPI_COMM_WORLD);
    if (rank_in(MPI_COMM_WORLD) == 1) setenv(argv[1], argv[2], 1);
    for (int attempt = 0; attempt < 2; attempt++) {
        ampt_perturber *pert;
        report_status(attempt == 0 ? "first" : "second", start(&m, &pert, 1));
        check(ampt_finalize(pert));
        unsetenv(argv[1]);
    }
    MPI_Finalize();
    return 0;
}
