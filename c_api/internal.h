/* What libampt's files share. Nothing here is exported. */
#ifndef AMPT_INTERNAL_H
#define AMPT_INTERNAL_H

#include <stdbool.h>

#include "ampt.h"
#include "embedded.h"
#include "services.h"

/* errors.c: this thread's last error. */
enum { ERROR_CAPACITY = 8192 };
char *error_text(void);
/* Returns false, so that a check can end with `return fail(...)`. */
bool fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* arguments.c: the host's structs, in whatever release's layout. Each returns a fault, or NULL. */
typedef struct {
    char *bytes; /* the caller frees them */
    size_t size;
} packed_fields;
const char *read_grid(const ampt_grid *given, ampt_grid *grid);
const char *read_columns(const ampt_columns *given, ampt_columns *columns, packed_fields *arrays);
const char *check_list(const ampt_field *fields, int count);
const char *read_field(const ampt_field *fields, int index, ampt_field *field);
const char *pack_fields(const ampt_field *fields, int count, packed_fields *packed);

/* answers.c: says whether the answer of ampt_needs, or without a name ampt_due, is known in C. */
bool foreseen(uintptr_t handle, double time, const char *name, bool *answer);

/* rectangles.c: says whether an ampt_renew had so little to do that it is done. */
bool renewed_idly(uintptr_t handle, double time, double dt);

/* host_mpi.c */
bool mpi_is_running(const char *routine);
bool find_communicator(MPI_Fint handle, MPI_Comm *comm);
bool started_on_all_ranks(bool started, MPI_Comm comm);

/* environment.c */
const char *package_parent(void);
bool is_python_chosen(void);
bool find_python(char *executable, bool *finds_package);

/* interpreter.c */
bool start_python(void);
bool python_is_ready(void);

/* The file that cffi generates. */
bool attach_entry_points(void);

#endif
