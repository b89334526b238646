/* Preloaded, it drops one write to a NetCDF file. If asked, it then fails that file's close, as
 * NFS and Lustre do. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

int writes_before_loss = -1, tells_at_close; /* set by the program */
static int damaged = -1;

static int is_netcdf(int descriptor) {
    char link[64], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return readlink(link, path, sizeof path - 1) > 0 && strstr(path, ".nc") != NULL;
}

static int loses(int descriptor) {
    if (writes_before_loss < 0 || !is_netcdf(descriptor) || writes_before_loss-- > 0) return 0;
    damaged = descriptor;
    return 1;
}

ssize_t write(int descriptor, const void *bytes, size_t count) {
    if (loses(descriptor)) return lseek(descriptor, count, SEEK_CUR) < 0 ? -1 : (ssize_t)count;
    return ((typeof(&write))dlsym(RTLD_NEXT, "write"))(descriptor, bytes, count);
}

ssize_t pwrite64(int descriptor, const void *bytes, size_t count, off64_t place) {
    if (loses(descriptor)) return count;
    return ((typeof(&pwrite64))dlsym(RTLD_NEXT, "pwrite64"))(descriptor, bytes, count, place);
}

int close(int descriptor) {
    int status = ((typeof(&close))dlsym(RTLD_NEXT, "close"))(descriptor);
    if (descriptor != damaged) return status;
    damaged = -1;
    return tells_at_close ? (errno = EIO, -1) : status;
}
