/* The MPI calls that cannot wait for Python: is MPI usable, did Python start, and the abort. */
#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "internal.h"

static bool mpi_is_initialized(void) {
    int initialized = 0;
    MPI_Initialized(&initialized);
    return initialized;
}

static bool mpi_is_finalized(void) {
    int finalized = 0;
    MPI_Finalized(&finalized);
    return finalized;
}

bool mpi_is_running(const char *routine) {
    if (mpi_is_finalized())
        return fail("%s: MPI is already finalized. Call %s before MPI_Finalize.", routine, routine);
    if (!mpi_is_initialized())
        return fail("%s: MPI is not initialised. Call MPI_Init first. If the host has, it uses "
                    "another MPI than libampt: build ampt with the host's mpicc.",
                    routine);
    return true;
}

/* Open MPI's handles are pointers and MPICH's are integers, so a process with both crashes. Each
 * family, with its vendors' versions, is known by a symbol of its ABI. */
#if defined(OPEN_MPI)
#define OWN_MPI "Open MPI"
#define OTHER_MPI_SYMBOL "MPIR_Dup_fn"
#else
#define OWN_MPI "MPICH or a relative"
#define OTHER_MPI_SYMBOL "ompi_mpi_comm_world"
#endif

static bool runs_on_own_mpi(const char *routine) {
    void *symbol = dlsym(RTLD_DEFAULT, OTHER_MPI_SYMBOL);
    Dl_info library;
    if (symbol == NULL || !dladdr(symbol, &library)) return true;
    return fail("%s: the host links %s, but libampt was built for another MPI (" OWN_MPI "). "
                "Build ampt with MPICC set to the host's mpicc.",
                routine, library.dli_fname);
}

/* The crash may come in the host's own first MPI call, long before ampt_init. */
__attribute__((constructor)) static void warn_of_other_mpi(void) {
    if (!runs_on_own_mpi("libampt")) fprintf(stderr, "%s\n", error_text());
}

bool find_communicator(MPI_Fint handle, MPI_Comm *comm) {
    if (!runs_on_own_mpi("ampt_init") || !mpi_is_running("ampt_init")) return false;
    *comm = MPI_Comm_f2c(handle);
    if (*comm == MPI_COMM_NULL || *comm == (MPI_Comm)0)
        return fail("ampt_init: comm = %d is not a communicator on this rank. Pass its Fortran "
                    "handle, and call ampt only on the ranks that are in it.",
                    (int)handle);
    int joins_two_groups;
    MPI_Comm_test_inter(*comm, &joins_two_groups);
    if (joins_two_groups)
        return fail("ampt_init: comm is an intercommunicator. Pass the communicator of the ranks "
                    "that share the domain.");
    return true;
}

/* Opening the module does not yet run it: its import would hand its handles to the host's MPI. */
const char *foreign_mpi_of(const char *path) {
    void *module = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    void *linked = module ? dlsym(module, "PMPI_Initialized") : NULL;
    Dl_info library;
    if (linked == NULL || (uintptr_t)linked == (uintptr_t)PMPI_Initialized) return NULL;
    return dladdr(linked, &library) ? library.dli_fname : "an unknown library";
}

/* Gives every rank the node and the error of the first rank on which Python did not start. */
bool started_on_all_ranks(bool started, MPI_Comm comm) {
    int rank, first_failed;
    MPI_Comm_rank(comm, &rank);
    int own = started ? INT_MAX : rank;
    if (MPI_Allreduce(&own, &first_failed, 1, MPI_INT, MPI_MIN, comm) != MPI_SUCCESS)
        return fail("ampt_init: MPI_Allreduce failed on comm.");
    if (first_failed == INT_MAX) return true;
    char node[MPI_MAX_PROCESSOR_NAME] = "", reason[ERROR_CAPACITY];
    int length;
    MPI_Get_processor_name(node, &length);
    MPI_Bcast(node, sizeof node, MPI_CHAR, first_failed, comm);
    memcpy(reason, error_text(), sizeof reason);
    MPI_Bcast(reason, sizeof reason, MPI_CHAR, first_failed, comm);
    return fail("ampt_init: rank %d: Python could not start on %s: %s", first_failed, node, reason);
}

void ampt_abort(const char *message) {
    /* Many threads may meet the same fault. The first ends the job, and the others wait for that.
     */
    static pthread_mutex_t first = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    pthread_mutex_lock(&first);
    bool has_mpi =
        !dlsym(RTLD_DEFAULT, OTHER_MPI_SYMBOL) && mpi_is_initialized() && !mpi_is_finalized();
    int rank = 0;
    if (has_mpi) MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    fflush(NULL);
    /* Most errors are the same on all ranks. Rank 0 gets the time to end the job with one copy. */
    if (rank != 0) sleep(2);
    fprintf(stderr, "%s\n", message ? message : "ampt_abort");
    fflush(stderr);
    if (has_mpi) MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    exit(EXIT_FAILURE);
}
