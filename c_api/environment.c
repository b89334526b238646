/* Finds the Python environment that this libampt is installed in. */
#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "internal.h"

/* The folder that holds ampt/lib/libampt.so, or "" if the library was copied out of its package. */
static char parent[PATH_MAX];

static void remove_last_component(char *path) {
    char *slash = strrchr(path, '/');
    *(slash ? slash : path) = '\0';
}

/* Runs at load time, since the loader's path may be relative and the host may change folder. */
__attribute__((constructor)) static void locate_package(void) {
    Dl_info library;
    char folder[PATH_MAX];
    if (!dladdr(parent, &library)) return;
    snprintf(folder, sizeof folder, "%s", library.dli_fname);
    remove_last_component(folder);
    const char inside[] = "/ampt/lib";
    size_t length = realpath(folder, parent) ? strlen(parent) : 0;
    bool in_package = length >= strlen(inside) && !strcmp(parent + length - strlen(inside), inside);
    parent[in_package ? length - strlen(inside) : 0] = '\0';
}

const char *package_parent(void) { return parent; }

bool is_python_chosen(void) {
    const char *chosen = getenv("AMPT_PYTHON");
    return chosen != NULL && chosen[0] != '\0';
}

static bool is_executable(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

/* From PREFIX/lib/python3.x/site-packages to PREFIX/bin/python3.x. */
static bool find_own_python(char *executable) {
    strcpy(executable, parent);
    for (int level = 0; level < 3; level++) remove_last_component(executable);
    size_t length = strlen(executable);
    snprintf(executable + length, PATH_MAX - length, "/bin/python%s", AMPT_PYTHON_VERSION);
    return parent[0] != '\0' && is_executable(executable);
}

/* `executable` holds PATH_MAX bytes. `finds_package` is false after `pip install --user` or
 * `--target`, where an isolated Python has to be told of package_parent(). */
bool find_python(char *executable, bool *finds_package) {
    *finds_package = true;
    if (is_python_chosen()) {
        const char *chosen = getenv("AMPT_PYTHON");
        snprintf(executable, PATH_MAX, "%s", chosen);
        if (chosen[0] == '/' && is_executable(executable)) return true;
        return fail("AMPT_PYTHON is '%s', which is not the full path of an executable. Set it to "
                    "the bin/python of an environment that has ampt, or unset it.",
                    chosen);
    }
    if (find_own_python(executable)) return true;
    *finds_package = parent[0] == '\0';
    snprintf(executable, PATH_MAX, "%s", AMPT_BUILD_PYTHON);
    if (is_executable(executable)) return true;
    return fail("libampt is not inside a Python environment, and %s, which built it, is gone. "
                "Set AMPT_PYTHON to the bin/python of an environment that has ampt.",
                executable);
}
