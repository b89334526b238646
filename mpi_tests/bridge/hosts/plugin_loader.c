/* Opens libampt at run time, privately and by a relative path. Its argument is the folder. */
#include <dlfcn.h>
#include <unistd.h>

#include "small_model.h"

#define LOOK_UP(name) ((__typeof__(name) *)dlsym(library, #name))

static model m;

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    char folder[4096];
    for (int round = 0; round < 2; round++) {
        if (getcwd(folder, sizeof folder) == NULL || chdir(argv[1]) != 0) return 1;
        void *library = dlopen("./libampt.so", RTLD_LAZY | RTLD_LOCAL);
        if (library == NULL || chdir(folder) != 0) return 1;
        report("version", LOOK_UP(ampt_version)());
        set_up(&m, MPI_COMM_WORLD);
        ampt_perturber *pert;
        LOOK_UP(ampt_init)(&pert, "INPUT_AMPT", &m.grid, MPI_Comm_c2f(m.comm), 1, DATE, NULL);
        report("error", LOOK_UP(ampt_last_error)());
        for (int number = 0; number < 4; number++)
            LOOK_UP(ampt_step)(pert, 600 * number, 600, m.fields, FIELD_COUNT);
        LOOK_UP(ampt_finalize)(pert);
        report_bits("bits", &m);
        dlclose(library);
    }
    MPI_Finalize();
    return 0;
}
