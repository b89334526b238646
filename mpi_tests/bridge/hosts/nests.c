/* Rank 0 is an I/O server that never calls ampt. The others run two nests, and then start anew. */
#include "small_model.h"

static model outer, inner;

static void compute(MPI_Comm comm) {
    /* A wildcard receive would catch any message that ampt sent on the host's communicator. */
    MPI_Request wildcard;
    int message, caught;
    MPI_Irecv(&message, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, comm, &wildcard);

    ampt_perturber *first, *second = NULL;
    MPI_Comm pair;
    MPI_Comm_split(comm, rank_in(comm) > 0 ? 0 : MPI_UNDEFINED, 0, &pair);
    set_up(&outer, comm);
    check(start(&outer, &first, 1));
    if (pair != MPI_COMM_NULL) {
        set_up(&inner, pair);
        check(start(&inner, &second, 2));
    }
    for (int number = 0; number < 4; number++) {
        check(step(&outer, first, number));
        if (second != NULL && number < 3) check(step(&inner, second, number));
    }
    check(ampt_finalize(first));
    report_bits("outer", &outer);
    if (second != NULL) {
        check(step(&inner, second, 3));
        check(ampt_finalize(second));
        report_bits("inner", &inner);
    }

    set_up(&outer, comm);
    forecast(&outer, 3);
    report_bits("again", &outer);

    MPI_Test(&wildcard, &caught, MPI_STATUS_IGNORE);
    report_number("caught", caught);
    MPI_Cancel(&wildcard);
    MPI_Wait(&wildcard, MPI_STATUS_IGNORE);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank = rank_in(MPI_COMM_WORLD);
    MPI_Comm comm;
    MPI_Comm_split(MPI_COMM_WORLD, rank > 0, -rank, &comm);
    if (rank > 0) compute(comm);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Finalize();
    return 0;
}
