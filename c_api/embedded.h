/* The functions that python/ampt/_bridge/entry.py supplies. cffi parses this file, so it holds
 * plain declarations only.
 *
 * Each returns 1 for success, since cffi returns 0 when it could not reach Python. `fault` is what
 * C found wrong with this rank's arguments, or NULL: the rank still has to join the collective. */

/* Either a grid, or columns with their packed arrays. `parent` is a handle, or 0. */
typedef struct {
    const ampt_grid *grid;
    const ampt_columns *columns;
    const char *arrays;
    size_t arrays_size;
    uintptr_t parent;
    const char *settings_text;
    const char *host;
} host_domain;

int embedded_init(uintptr_t *handle, const char *settings_path, const host_domain *domain, int comm,
                  int member, const char *start_date, const char *restart, const char *fault);
int embedded_step(uintptr_t handle, double time, double dt, const char *packed, size_t size,
                  const char *fault);
int embedded_renew(uintptr_t handle, double time, double dt, const char *packed, size_t size,
                   const char *fault);
/* ampt_needs, or without a name ampt_due. */
int embedded_ask(uintptr_t handle, double time, const char *name, bool *answer);
int embedded_get(uintptr_t handle, const char *packed, size_t size, const char *fault);
int embedded_save(uintptr_t handle, const char *path);
int embedded_finalize(uintptr_t handle);
