/* What libampt offers to python/ampt/_bridge. cffi parses this file too. */

void store_error(const char *text);
void store_answers(uintptr_t handle, double start, double end, bool due, const char *names);
void forget_answers(uintptr_t handle);
void store_gate(uintptr_t handle, uintptr_t address);
void forget_gate(uintptr_t handle);
const char *ampt_version(void);
bool load_with_own_libraries(const char *path);
/* The MPI library that the extension module links, if that is not the host's; otherwise NULL. */
const char *foreign_mpi_of(const char *path);
