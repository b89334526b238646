/* Makes a forecast, and reports the libraries of transforms that the process has then mapped. */
#include "small_model.h"

int main(int argc, char **argv) {
    static model m;
    MPI_Init(&argc, &argv);
    set_up(&m, MPI_COMM_WORLD);
    forecast(&m, 1);
    report_bits("bits", &m);

    char line[4200];
    FILE *maps = fopen("/proc/self/maps", "r");
    while (fgets(line, sizeof line, maps) != NULL) {
        const char *file = strrchr(line, '/');
        if (file != NULL && (strstr(file, "fftw") != NULL || strstr(file, "ducc0") != NULL))
            report("mapped", file + 1);
    }
    fclose(maps);
    return MPI_Finalize();
}
