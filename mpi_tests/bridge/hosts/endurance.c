/* Reports what the process holds, early and late in 100,000 steps and in 200 cycles. */
#include <dirent.h>
#include <malloc.h>
#include <unistd.h>

#include "small_model.h"

static model m;

static void no_operation(void *in, void *out, int *count, MPI_Datatype *type) {
    (void)in, (void)out, (void)count, (void)type;
}

/* MPI hands out the lowest free handles, so a leak raises those of the next objects. */
static uint64_t mpi_handles(void) {
    enum { PROBES = 40, INDEX_BITS = 0xffff };
    MPI_Comm comms[PROBES];
    MPI_Datatype types[PROBES];
    MPI_Op operations[PROBES];
    uint64_t sum = 0;
    for (int n = 0; n < PROBES; n++) {
        MPI_Comm_dup(MPI_COMM_SELF, &comms[n]);
        MPI_Type_contiguous(2, MPI_INT, &types[n]);
        MPI_Op_create(no_operation, 1, &operations[n]);
        sum += (MPI_Comm_c2f(comms[n]) & INDEX_BITS) + (MPI_Type_c2f(types[n]) & INDEX_BITS) +
               (MPI_Op_c2f(operations[n]) & INDEX_BITS);
    }
    for (int n = PROBES - 1; n >= 0; n--) {
        MPI_Comm_free(&comms[n]);
        MPI_Type_free(&types[n]);
        MPI_Op_free(&operations[n]);
    }
    return sum;
}

static void take_stock(void) {
    report_number("MPI handles", mpi_handles());
    malloc_trim(0);
    struct mallinfo2 heap = mallinfo2();
    report_number("heap", heap.uordblks + heap.hblkhd);
    long pages = 0;
    FILE *memory = fopen("/proc/self/statm", "r");
    if (fscanf(memory, "%*d %ld", &pages) == 1)
        report_number("resident", pages * sysconf(_SC_PAGESIZE));
    fclose(memory);
    int files = 0;
    DIR *open_files = opendir("/proc/self/fd");
    while (readdir(open_files) != NULL) files++;
    closedir(open_files);
    report_number("files", files);
}

/* Every 100th step has arrays at an address of their own, as a host's automatic arrays may. */
static void run_steps(void) {
    static double pool[1000 + NY * NX * NZ];
    for (size_t n = 0; n < sizeof pool / sizeof *pool; n++) pool[n] = 1e-5;
    ampt_perturber *pert;
    check(start(&m, &pert, 1));
    for (int number = 0; number < 100000; number++) {
        if (number == 20000) take_stock();
        m.fields[1].data = pool + number / 100;
        check(ampt_step(pert, 2.0 * number, 2, m.fields, FIELD_COUNT));
    }
    take_stock();
    check(ampt_finalize(pert));
}

static void run_cycles(void) {
    for (int cycle = 0; cycle < 220; cycle++) {
        if (cycle == 20) take_stock();
        ampt_perturber *pert;
        if (start(&m, &pert, -1) == AMPT_SUCCESS) /* a refusal must not leak either */
            ampt_abort("a negative member was accepted");
        check(start(&m, &pert, cycle));
        check(step(&m, pert, 0));
        if (cycle % 10 == 0) check(ampt_save(pert, "restart.nc"));
        check(ampt_finalize(pert));
    }
    take_stock();
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    set_up(&m, MPI_COMM_WORLD);
    if (strcmp(argv[1], "steps") == 0) run_steps();
    else run_cycles();
    MPI_Finalize();
    return 0;
}
