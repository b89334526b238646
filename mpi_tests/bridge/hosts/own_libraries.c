/* A host that uses FFTW and netCDF itself, before and after ampt does. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fftw3.h>
#include <netcdf.h>
#include <stdlib.h>

#include "small_model.h"

static model m;
static int files_closed;

/* Stands in front of the host's netCDF, to count the calls that reach it. */
int nc_close(int file) {
    files_closed++;
    return ((int (*)(int))dlsym(RTLD_NEXT, "nc_close"))(file);
}

static void report_wisdom(void) {
    char *wisdom[] = {fftw_export_wisdom_to_string(), fftwf_export_wisdom_to_string()};
    report_number("wisdom", strlen(wisdom[0]) + strlen(wisdom[1]));
    free(wisdom[0]);
    free(wisdom[1]);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    fftw_complex *line = fftw_alloc_complex(24);
    fftw_plan plan = fftw_plan_dft_1d(24, line, line, FFTW_FORWARD, FFTW_MEASURE);
    int file, variable;
    nc_create("host.nc", NC_NETCDF4, &file);
    nc_def_var(file, "mean", NC_DOUBLE, 0, NULL, &variable);
    report_wisdom();

    set_up(&m, MPI_COMM_WORLD);
    forecast(&m, 1);
    report_bits("bits", &m);
    report_number("files closed by ampt", files_closed);

    report_wisdom();
    for (int n = 0; n < 24; n++) line[n][0] = n, line[n][1] = 0;
    fftw_execute(plan);
    report_number("netCDF status", nc_put_var_double(file, variable, line[0]) | nc_close(file));
    fftw_destroy_plan(plan);
    fftw_free(line);
    MPI_Finalize();
    return 0;
}
