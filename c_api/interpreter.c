/* Starts Python once, and leaves the host's process as it found it. */
#include <Python.h>

#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>

#include "internal.h"

static atomic_bool ready;
static bool owns_interpreter; /* false where the host is itself a Python program */
static bool beyond_repair;    /* a half-started Python cannot be started again */
static char executable[PATH_MAX];

bool python_is_ready(void) { return ready; }

/* Sets a variable, or with NULL unsets it. Returns the old value, for restore_variable. */
static char *override_variable(const char *name, const char *value) {
    const char *current = getenv(name);
    char *old = current ? strdup(current) : NULL;
    if (value != NULL) setenv(name, value, 1);
    else if (current != NULL) unsetenv(name);
    return old;
}

static void restore_variable(const char *name, char *old) {
    free(override_variable(name, old));
    free(old);
}

/* Extension modules expect Python's symbols to be global, which they are not after a plain dlopen
 * of libampt. */
static void publish_python_symbols(void) {
    Dl_info library;
    if (dladdr(Py_GetVersion(), &library))
        dlopen(library.dli_fname, RTLD_NOW | RTLD_GLOBAL | RTLD_NOLOAD);
}

/* Isolated: no PYTHON* variables, user site or working folder; no signal handlers, and no change
 * to the locale or to C's streams. */
static PyStatus initialize_isolated(void) {
    PyPreConfig preconfig;
    PyPreConfig_InitIsolatedConfig(&preconfig);
    preconfig.utf8_mode = 1;
    PyStatus status = Py_PreInitialize(&preconfig);
    if (PyStatus_Exception(status)) return status;

    PyConfig config;
    PyConfig_InitIsolatedConfig(&config);
    config.write_bytecode = 0;
    config.buffered_stdio = 0;
    status = PyConfig_SetBytesString(&config, &config.executable, executable);
    if (!PyStatus_Exception(status)) status = Py_InitializeFromConfig(&config);
    PyConfig_Clear(&config);
    return status;
}

/* The first import of _signal takes SIGINT, whatever PyConfig says. Get that over with. */
static void keep_interrupt_handler(void) {
    struct sigaction host;
    sigaction(SIGINT, NULL, &host);
    Py_XDECREF(PyImport_ImportModule("_signal"));
    PyErr_Clear();
    sigaction(SIGINT, &host, NULL);
}

static void search_in(const char *path, Py_ssize_t place) {
    PyObject *folder = PyUnicode_DecodeFSDefault(path);
    if (folder == NULL || PyList_Insert(PySys_GetObject("path"), place, folder) != 0)
        PyErr_Clear(); /* the import of ampt reports what follows from it */
    Py_XDECREF(folder);
}

/* The folders that python/ampt/_base/package_folders.py has listed. Says whether there are any. */
static bool search_recorded_folders(void) {
    char line[PATH_MAX + 32];
    snprintf(line, sizeof line, "%s/ampt/lib/package-folders.txt", package_parent());
    FILE *record = package_parent()[0] == '\0' || is_python_chosen() ? NULL : fopen(line, "re");
    if (record == NULL) return false;
    Py_ssize_t count = 0;
    while (fgets(line, sizeof line, record) != NULL) {
        line[strcspn(line, "\n")] = '\0';
        if (line[0] == '/') search_in(line, count++);
    }
    fclose(record);
    return count > 0;
}

static bool initialize_interpreter(void) {
    bool finds_package;
    if (!find_python(executable, &finds_package)) return false;
    publish_python_symbols();
    char *stray = override_variable("PYTHONEXECUTABLE", NULL); /* read even when isolated */
    PyStatus status = initialize_isolated();
    restore_variable("PYTHONEXECUTABLE", stray);
    if (PyStatus_Exception(status)) {
        beyond_repair = true;
        return fail("%s: %s. It has to be a working Python " AMPT_PYTHON_VERSION ".", executable,
                    status.err_msg ? status.err_msg : "it asked to exit");
    }
    owns_interpreter = true;
    keep_interrupt_handler();
    /* ampt's own folder comes first, since one of the others may hold another release. */
    if (search_recorded_folders() || !finds_package) search_in(package_parent(), 0);
    PyEval_SaveThread();
    return true;
}

static bool fail_with_exception(void) {
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    PyErr_NormalizeException(&type, &value, &traceback);
    PyObject *text = PyObject_Str(value);
    const char *utf8 = text ? PyUnicode_AsUTF8(text) : NULL;
    fail("%s: %s (in %s). Run `ampt doctor` in that environment.", PyExceptionClass_Name(type),
         utf8 ? utf8 : "", owns_interpreter ? executable : "the running Python");
    PyErr_Clear();
    Py_XDECREF(text);
    Py_XDECREF(type);
    Py_XDECREF(value);
    Py_XDECREF(traceback);
    return false;
}

static bool import_module(const char *name) {
    PyGILState_STATE lock = PyGILState_Ensure();
    PyObject *module = PyImport_ImportModule(name);
    bool imported = module != NULL || fail_with_exception();
    Py_XDECREF(module);
    PyGILState_Release(lock);
    return imported;
}

static bool prepare_package(void) {
    PyGILState_STATE lock = PyGILState_Ensure();
    PyObject *startup = PyImport_AddModule("ampt._bridge.startup");
    PyObject *owns = owns_interpreter ? Py_True : Py_False;
    PyObject *result = PyObject_CallMethod(startup, "prepare", "O", owns);
    bool prepared = result != NULL || fail_with_exception();
    Py_XDECREF(result);
    PyGILState_Release(lock);
    return prepared;
}

/* The imports come ahead of cffi's start-up code, which would only print their failure. */
static bool import_package(void) {
    return import_module("ampt._bridge.startup") && import_module("_cffi_backend") &&
           (attach_entry_points() || fail("cffi could not attach; standard error says why.")) &&
           prepare_package();
}

/* As it loads, NumPy's BLAS starts a thread for each core. If it has an OpenMP runtime, that pins
 * the calling thread where OMP_PROC_BIND is set. */
static bool import_without_side_effects(void) {
    cpu_set_t cores[16], cores_after[16]; /* 16384 cores */
    bool knows_cores = sched_getaffinity(0, sizeof cores, cores) == 0;
    char *threads = override_variable("OPENBLAS_NUM_THREADS", "1");
    bool imported = import_package();
    restore_variable("OPENBLAS_NUM_THREADS", threads);
    if (knows_cores && sched_getaffinity(0, sizeof cores, cores_after) == 0 &&
        !CPU_EQUAL_S(sizeof cores, cores, cores_after))
        sched_setaffinity(0, sizeof cores, cores);
    return imported;
}

static bool start(void) {
    if (beyond_repair) return fail("it failed to start earlier in this process.");
    return (Py_IsInitialized() || initialize_interpreter()) && import_without_side_effects();
}

bool start_python(void) {
    static pthread_mutex_t starting = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&starting);
    if (!ready) ready = start();
    pthread_mutex_unlock(&starting);
    return ready;
}
