/* A host with strong opinions about its process, which it describes before and after ampt. */
#define _GNU_SOURCE
#include <dirent.h>
#include <fenv.h>
#include <locale.h>
#include <omp.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "small_model.h"

static model m;

static void on_signal(int number) { (void)number; }

static uint64_t mix(uint64_t hash, uint64_t value) { return hash * 1000003 + value; }

static uint64_t floating_point_control(void) {
#if defined(__x86_64__)
    return _mm_getcsr();
#elif defined(__aarch64__)
    return __builtin_aarch64_get_fpcr();
#else
    return 0;
#endif
}

static void flush_to_zero(void) {
#if defined(__x86_64__)
    _mm_setcsr(_mm_getcsr() | 0x8040);
#elif defined(__aarch64__)
    __builtin_aarch64_set_fpcr(__builtin_aarch64_get_fpcr() | 1 << 24);
#endif
}

static uint64_t signal_handlers(void) {
    uint64_t hash = 0;
    sigset_t blocked;
    sigprocmask(SIG_BLOCK, NULL, &blocked);
    for (int number = 1; number < NSIG; number++) {
        struct sigaction action = {0};
        sigaction(number, NULL, &action);
        hash = mix(mix(hash, (uintptr_t)action.sa_handler), sigismember(&blocked, number));
    }
    return hash;
}

static uint64_t variables(void) {
    uint64_t sum = 0; /* in any order */
    for (char **entry = environ; *entry != NULL; entry++) {
        uint64_t hash = 0;
        for (char *letter = *entry; *letter; letter++) hash = mix(hash, *letter);
        sum += hash;
    }
    return sum;
}

static int threads(void) {
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    while (readdir(tasks) != NULL) count++;
    closedir(tasks);
    return count;
}

static void describe_process(void) {
    report_number("floating-point control", floating_point_control());
    report_number("floating-point flags", fetestexcept(FE_ALL_EXCEPT));
    report_number("traps", fegetexcept());
    report_number("rounding", fegetround());
    report_number("signal handlers", signal_handlers());
    report("locale", setlocale(LC_ALL, NULL));
    report_number("variables", variables());
    report_number("threads", threads());
    report_number("OpenMP threads", omp_get_max_threads());
    cpu_set_t cores;
    sched_getaffinity(0, sizeof cores, &cores);
    report_number("cores", CPU_COUNT(&cores));
    MPI_Errhandler handler;
    MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
    report_number("MPI errors are fatal", handler == MPI_ERRORS_ARE_FATAL);
    MPI_Comm_get_errhandler(MPI_COMM_SELF, &handler);
    report_number("MPI errors on self are fatal", handler == MPI_ERRORS_ARE_FATAL);
}

static void use_every_core(void) {
    cpu_set_t cores;
    memset(&cores, 0xff, sizeof cores);
    sched_setaffinity(0, sizeof cores, &cores);
}

int main(int argc, char **argv) {
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &provided);
    set_up(&m, MPI_COMM_WORLD);
    omp_set_num_threads(3);
#pragma omp parallel
    use_every_core();
    signal(SIGINT, SIG_DFL); /* the case in which Python takes it */
    signal(SIGUSR1, on_signal);
    setlocale(LC_NUMERIC, "C.UTF-8");
    fesetround(FE_UPWARD);
    flush_to_zero();
    feclearexcept(FE_ALL_EXCEPT);
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW);
    describe_process();

    ampt_perturber *pert;
    check(start(&m, &pert, 1));
    for (int number = 0; number < 4; number++) {
#pragma omp parallel
        if (omp_get_thread_num() == number % omp_get_num_threads()) check(step(&m, pert, number));
    }
    report_status("refusal", ampt_step(pert, 2400, 600, m.fields, 1));
    check(ampt_save(pert, "restart.nc"));
    check(ampt_finalize(pert));

    describe_process();
    report_bits("bits", &m);
    MPI_Finalize();
    return 0;
}
