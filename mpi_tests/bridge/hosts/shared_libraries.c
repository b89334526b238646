/* A host that has chosen a netCDF format and FFTW threads, and has gathered wisdom. */
#include <fftw3.h>
#include <netcdf.h>
#include <stdlib.h>

#include "small_model.h"

static model m;

static void report_settings(void) {
    int file, format;
    nc_create("host.nc", NC_CLOBBER, &file);
    nc_inq_format(file, &format);
    nc_close(file);
    report_number("netCDF format", format);
    report_number("FFTW threads", fftwf_planner_nthreads());
    char *wisdom = fftwf_export_wisdom_to_string();
    report_number("wisdom", strlen(wisdom));
    free(wisdom);
}

static int copies_loaded(const char *library) {
    char line[4096];
    int copies = 0;
    FILE *maps = fopen("/proc/self/maps", "r");
    while (fgets(line, sizeof line, maps))
        copies += strstr(line, " r-xp ") && strstr(line, library);
    fclose(maps);
    return copies;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    fftwf_init_threads();
    fftwf_plan_with_nthreads(3);
    fftwf_complex *line = fftwf_alloc_complex(24);
    fftwf_destroy_plan(fftwf_plan_dft_1d(24, line, line, FFTW_BACKWARD, FFTW_MEASURE));
    nc_set_default_format(NC_FORMAT_64BIT_OFFSET, NULL);
    report_settings();

    set_up(&m, MPI_COMM_WORLD);
    forecast(&m, 1);
    report_settings();
    report_number("copies", copies_loaded("/libnetcdf"));
    report_number("copies", copies_loaded("/libfftw3f.") + copies_loaded("/libfftw3f-"));
    MPI_Finalize();
    return 0;
}
