/* The calls: each shields the host, and enters Python. */
#include <fenv.h>
#include <stdlib.h>

#include "internal.h"

_Static_assert(sizeof(MPI_Fint) == sizeof(int), "the Fortran module passes comm as a C int");

/* Python and NumPy raise floating-point exceptions as a matter of course, and flush-to-zero or
 * another rounding would change the result's bits. */
static void enter(fenv_t *host) {
    fegetenv(host);
    fesetenv(FE_DFL_ENV);
    error_text()[0] = '\0';
}

static int leave(const fenv_t *host, const char *routine, bool succeeded) {
    if (!succeeded && error_text()[0] == '\0')
        fail("%s: the call did not reach Python; standard error says why.", routine);
    fesetenv(host);
    return succeeded ? AMPT_SUCCESS : AMPT_FAILURE;
}

/* A handle is a serial number that Python looks up, so a stale one is never dereferenced. */
static bool can_call(const char *routine, const ampt_perturber *perturber) {
    if (perturber == NULL || !python_is_ready())
        return fail("%s: the perturber is not initialised, or was finalized. Call ampt_init first.",
                    routine);
    return mpi_is_running(routine);
}

static bool start(ampt_perturber **perturber, const char *settings_path, const host_domain *domain,
                  MPI_Fint comm, int member, const char *start_date, const char *restart,
                  const char *fault) {
    if (perturber == NULL) fault = "perturber is a null pointer.";
    uintptr_t handle = 0;
    MPI_Comm ranks;
    bool succeeded =
        find_communicator(comm, &ranks) && started_on_all_ranks(start_python(), ranks) &&
        embedded_init(&handle, settings_path, domain, comm, member, start_date, restart, fault);
    if (perturber != NULL) *perturber = (ampt_perturber *)handle;
    return succeeded;
}

int ampt_init(ampt_perturber **perturber, const char *settings_path, const ampt_grid *grid,
              MPI_Fint comm, int member, const char *start_date, const char *restart) {
    fenv_t host;
    enter(&host);
    ampt_grid own = {0};
    const char *fault = read_grid(grid, &own);
    host_domain domain = {.grid = &own,
                          .parent = (uintptr_t)own.parent,
                          .settings_text = own.settings_text,
                          .host = own.host};
    bool succeeded =
        start(perturber, settings_path, &domain, comm, member, start_date, restart, fault);
    return leave(&host, __func__, succeeded);
}

int ampt_init_columns(ampt_perturber **perturber, const char *settings_path,
                      const ampt_columns *columns, MPI_Fint comm, int member,
                      const char *start_date, const char *restart) {
    fenv_t host;
    enter(&host);
    ampt_columns own = {0};
    packed_fields arrays = {0};
    const char *fault = read_columns(columns, &own, &arrays);
    host_domain domain = {.columns = &own,
                          .arrays = arrays.bytes,
                          .arrays_size = arrays.size,
                          .parent = (uintptr_t)own.parent,
                          .settings_text = own.settings_text,
                          .host = own.host};
    bool succeeded =
        start(perturber, settings_path, &domain, comm, member, start_date, restart, fault);
    free(arrays.bytes);
    return leave(&host, "ampt_init", succeeded);
}

typedef int embedded_call(uintptr_t, double, double, const char *, size_t, const char *);

static int step(const char *routine, embedded_call *call, ampt_perturber *perturber, double time,
                double dt, const ampt_field *fields, int field_count) {
    fenv_t host;
    enter(&host);
    packed_fields packed;
    const char *fault = pack_fields(fields, field_count, &packed);
    /* An ordinary step may have to make no MPI call. If it makes one, Python checks MPI first. */
    bool due, is_ordinary = foreseen((uintptr_t)perturber, time, NULL, &due);
    bool succeeded = (is_ordinary || can_call(routine, perturber)) &&
                     call((uintptr_t)perturber, time, dt, packed.bytes, packed.size, fault);
    free(packed.bytes);
    return leave(&host, routine, succeeded);
}

int ampt_step(ampt_perturber *perturber, double time, double dt, const ampt_field *fields,
              int field_count) {
    return step(__func__, embedded_step, perturber, time, dt, fields, field_count);
}

int ampt_renew(ampt_perturber *perturber, double time, double dt, const ampt_field *fields,
               int field_count) {
    if (renewed_idly((uintptr_t)perturber, time, dt)) return AMPT_SUCCESS;
    return step(__func__, embedded_renew, perturber, time, dt, fields, field_count);
}

/* A query that fails says yes, so that the host goes on to a call that can report the fault. */
static bool ask(ampt_perturber *perturber, double time, const char *name) {
    bool answer = true;
    if (foreseen((uintptr_t)perturber, time, name, &answer)) return answer;
    fenv_t host;
    enter(&host);
    if (perturber != NULL && python_is_ready())
        embedded_ask((uintptr_t)perturber, time, name, &answer);
    fesetenv(&host);
    return answer;
}

int ampt_due(ampt_perturber *perturber, double time) { return ask(perturber, time, NULL); }

int ampt_needs(ampt_perturber *perturber, double time, const char *name) {
    return name == NULL || ask(perturber, time, name);
}

int ampt_get(ampt_perturber *perturber, const ampt_field *field) {
    fenv_t host;
    enter(&host);
    packed_fields packed;
    const char *fault = pack_fields(field, 1, &packed);
    bool succeeded = can_call(__func__, perturber) &&
                     embedded_get((uintptr_t)perturber, packed.bytes, packed.size, fault);
    free(packed.bytes);
    return leave(&host, __func__, succeeded);
}

int ampt_save(ampt_perturber *perturber, const char *path) {
    fenv_t host;
    enter(&host);
    bool succeeded = can_call(__func__, perturber) && embedded_save((uintptr_t)perturber, path);
    return leave(&host, __func__, succeeded);
}

int ampt_finalize(ampt_perturber *perturber) {
    fenv_t host;
    enter(&host);
    /* Python stays up: NumPy cannot be imported a second time. */
    bool succeeded = perturber == NULL ||
                     (can_call(__func__, perturber) && embedded_finalize((uintptr_t)perturber));
    return leave(&host, __func__, succeeded);
}

const char *ampt_version(void) { return AMPT_VERSION; }
