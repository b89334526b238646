/* Counts what ordinary steps and queries call in MPI and in Python, with a fault and with new
 * arrays on one rank. The counts come from defining the functions here, ahead of the libraries. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "small_model.h"

static uint64_t mpi_calls, python_entries;

#define COUNTED(name, parameters, arguments)                                                       \
    int MPI_##name parameters { return mpi_calls++, PMPI_##name arguments; }
typedef MPI_Datatype type;
COUNTED(Initialized, (int *flag), (flag))
COUNTED(Finalized, (int *flag), (flag))
COUNTED(Comm_rank, (MPI_Comm c, int *rank), (c, rank))
COUNTED(Comm_size, (MPI_Comm c, int *size), (c, size))
COUNTED(Bcast, (void *b, int n, type t, int root, MPI_Comm c), (b, n, t, root, c))
COUNTED(Allreduce, (const void *s, void *r, int n, type t, MPI_Op o, MPI_Comm c),
        (s, r, n, t, o, c))
COUNTED(Allgather, (const void *s, int n, type t, void *r, int m, type u, MPI_Comm c),
        (s, n, t, r, m, u, c))
COUNTED(Waitall, (int n, MPI_Request requests[], MPI_Status *s), (n, requests, s))

/* cffi calls this whenever it enters Python. */
void *PyGILState_GetThisThreadState(void) {
    void *(*real)(void);
    *(void **)&real = dlsym(RTLD_NEXT, "PyGILState_GetThisThreadState");
    return python_entries++, real();
}

int main(void) {
    static model m, moved;
    ampt_perturber *pert;
    MPI_Init(NULL, NULL);
    set_up(&m, MPI_COMM_WORLD);
    bool is_odd_one = rank_in(MPI_COMM_WORLD) == 1;
    check(start(&m, &pert, 1));
    uint64_t mpi_when_ordinary = 0, python_when_ordinary = 0, python_when_due = 0, ordinary = 0;
    for (int number = 0; number < 30; number++) {
        double time = 100 * number;
        python_entries = mpi_calls = 0;
        bool due = ampt_due(pert, time);
        ampt_needs(pert, time, "t_tend");
        *(due ? &python_when_due : &python_when_ordinary) += python_entries;

        if (number == 5 && is_odd_one && !strcmp(getenv("FAULTS"), "yes")) {
            report_status("missing", ampt_step(pert, time, 100, m.fields, 1));
            report_status("null", ampt_step(pert, time, 100, NULL, FIELD_COUNT));
            report_status("time", ampt_step(pert, NAN, 100, m.fields, FIELD_COUNT));
            mpi_calls = 0;
        }
        if (number == 12)
            report_status("due",
                          ampt_step(pert, time, 100, m.fields, is_odd_one ? 1 : FIELD_COUNT));
        if (number == 6 && is_odd_one)
            m.fields[1].data = memcpy(moved.t_tend, m.t_tend, sizeof m.t_tend);
        check(ampt_step(pert, time, 100, m.fields, FIELD_COUNT));
        mpi_when_ordinary += due ? 0 : mpi_calls;
        ordinary += !due;
    }
    check(ampt_save(pert, "restart.nc"));
    check(ampt_finalize(pert));
    report_number("ordinary steps", ordinary);
    report_number("MPI calls", mpi_when_ordinary);
    report_number("Python when ordinary", python_when_ordinary);
    report_number("Python when due", python_when_due);
    report_bits("bits", &m);
    MPI_Finalize();
}
