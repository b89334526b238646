/* An OpenMP host whose threads are pinned before it has started any. It reports on ampt's. */
#define _GNU_SOURCE
#include <dirent.h>
#include <omp.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#include "small_model.h"

static model m;

/* Reports the cores of the last thread that is not among the first `known`, and counts them all. */
static int count_threads(int known) {
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    for (struct dirent *task; (task = readdir(tasks)) != NULL;) {
        cpu_set_t cores;
        if (!atoi(task->d_name) || ++count <= known) continue;
        sched_getaffinity(atoi(task->d_name), sizeof cores, &cores);
        report_number("a new thread may use the caller's core", CPU_ISSET(sched_getcpu(), &cores));
    }
    closedir(tasks);
    return count;
}

int main(int argc, char **argv) {
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    set_up(&m, MPI_COMM_WORLD);
    omp_set_num_threads(2);
    const int before = count_threads(1 << 30);

    ampt_perturber *pert;
    check(start(&m, &pert, 1));
    for (int number = 0; number < 4; number++) check(step(&m, pert, number));
    report_number("new threads", count_threads(before) - before);
    check(ampt_finalize(pert));
    for (int tries = 0; tries < 500 && count_threads(1 << 30) > before; tries++)
        usleep(10000); /* a thread that has been joined is still listed for a moment */
    report_number("left", count_threads(1 << 30) - before);

    cpu_set_t cores;
    sched_getaffinity(0, sizeof cores, &cores);
    report_number("the caller's cores", CPU_COUNT(&cores));
    report_bits("bits", &m);
    MPI_Finalize();
    return 0;
}
