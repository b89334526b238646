/* A host with its own netCDF that embeds Python itself, "first" or "later", as the manual says. */
#include <Python.h>
#include <netcdf.h>

#include "small_model.h"

static model m;

static void use_python(void) {
    PyGILState_STATE lock = PyGILState_Ensure();
    report_number("Python status", PyRun_SimpleString("import numpy; assert numpy.ones(3).all()"));
    PyGILState_Release(lock);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    report("netCDF", nc_inq_libvers());
    if (strcmp(argv[1], "first") == 0) {
        PyConfig config;
        PyConfig_InitPythonConfig(&config);
        PyConfig_SetBytesString(&config, &config.executable, argv[2]);
        Py_InitializeFromConfig(&config);
        use_python();
    }
    for (int round = 0; round < 2; round++) {
        set_up(&m, MPI_COMM_WORLD);
        forecast(&m, 1);
        report_bits("bits", &m);
        use_python();
    }
    MPI_Finalize();
    return 0;
}
