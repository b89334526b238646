/* ampt: stochastic physics for limited-area ensemble forecasts.
 *
 * Units are SI. ampt_init, ampt_step, ampt_renew, ampt_save and ampt_finalize are collective. No
 * pointer outlives the call that got it.
 *
 * Structs may gain members at their end, and zero is always a new member's default. Zero a struct
 * (a designated initialiser does) and set its struct_size; the binary then runs with any later
 * libampt.
 */
#ifndef AMPT_H
#define AMPT_H

#include <mpi.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Later releases may add other failures: compare a status with AMPT_SUCCESS. */
enum { AMPT_SUCCESS = 0, AMPT_FAILURE = 1 };

/* Element types. All but the reals are for masks; a bool is true when any bit is set. */
enum {
    AMPT_REAL32 = 1,
    AMPT_REAL64 = 2,
    AMPT_INT32 = 3,
    AMPT_INT64 = 4,
    AMPT_BOOL8 = 5,
    AMPT_BOOL32 = 6,
    AMPT_BOOL64 = 7
};

typedef struct ampt_perturber ampt_perturber;

/* The whole domain, and this rank's tile of it. */
typedef struct ampt_grid {
    size_t struct_size;  /* sizeof(ampt_grid) */
    int nx, ny;          /* points in the whole domain */
    double dx, dy;       /* m */
    int x_first, x_last; /* global, from 1, inclusive; empty if last < first */
    int y_first, y_last;
    int level_count;
    const double *levels;         /* m, in the order of the host's arrays */
    int soil_layer_count;         /* optional */
    const double *soil_thickness; /* optional; m */
    const char *periodic;         /* optional: "x", "y" or "xy" */
    const double *origin;         /* optional: x and y, in m from the parent's first point */
    const ampt_perturber *parent; /* optional: a nest takes the patterns of this one */
    const char *settings_text;    /* optional: the namelist itself, in place of settings_path */
    const char *host;             /* optional: the group &ampt_host, with what the host offers */
} ampt_grid;

/* The section of an array that this rank owns. */
typedef struct ampt_field {
    size_t struct_size; /* sizeof(ampt_field) */
    const char *name;
    void *data; /* the element whose indices are all 0 */
    int type;   /* AMPT_REAL64, ... */
    int ndim;   /* 1, 2 or 3 */
    int64_t shape[3];
    int64_t strides[3];  /* signed bytes */
    const char *axes;    /* optional: which index is which, in any order; default "xyz" */
    const char *stagger; /* optional: "x" or "y" has one more point at its high end */
} ampt_field;

/* This rank's columns of any other grid, in any order. It may have none.
 *
 * `arrays` have one shape, of one index or two, and no `axes`. They are named "area" (m2), either
 * "lon" and "lat" (degrees) or "x" and "y" (m), and optionally "owned" (false in halos and
 * padding). */
typedef struct ampt_columns {
    size_t struct_size; /* sizeof(ampt_columns) */
    const ampt_field *arrays;
    int array_count;
    int level_count;
    const double *levels;         /* m, in the order of the host's arrays */
    int soil_layer_count;         /* optional */
    const double *soil_thickness; /* optional; m */
    double period[2];             /* optional: m along x and y; 0 is an open axis */
    const ampt_perturber *parent; /* optional: a nest takes the patterns of this one */
    double radius;                /* optional: m, of the sphere; 0 is the Earth's */
    const char *settings_text;    /* optional: the namelist itself, in place of settings_path */
    const char *host;             /* optional: the group &ampt_host, with what the host offers */
} ampt_columns;

/* Starts a perturber, after MPI_Init. `comm` is MPI_Comm_c2f of the ranks that share the domain.
 * `settings_path` is NULL where the grid has `settings_text`. The first rank's settings count.
 * `restart` is a file from ampt_save, or NULL. On failure *perturber is NULL. */
int ampt_init(ampt_perturber **perturber, const char *settings_path, const ampt_grid *grid,
              MPI_Fint comm, int member, const char *start_date, const char *restart);

/* As ampt_init, on columns. */
int ampt_init_columns(ampt_perturber **perturber, const char *settings_path,
                      const ampt_columns *columns, MPI_Fint comm, int member,
                      const char *start_date, const char *restart);

/* Perturbs the fields in place. `time` is seconds since the forecast's start, at the beginning of
 * the step. */
int ampt_step(ampt_perturber *perturber, double time, double dt, const ampt_field *fields,
              int field_count);

/* A step that changes no array, ahead of ampt_apply or ampt_get. It needs only what is averaged,
 * and may be left out where ampt_due is 0. */
int ampt_renew(ampt_perturber *perturber, double time, double dt, const ampt_field *fields,
               int field_count);

/* All that ampt_step does to the fields, on one rectangle of this rank's columns. Its first column
 * is (first_x, first_y) in the rank's arrays, from 0. Where ampt_due is 1, ampt_renew comes first.
 * Threads may call it at once, on rectangles of their own. It enters no Python and calls no MPI. */
int ampt_apply(ampt_perturber *perturber, double time, double dt, const ampt_field *fields,
               int field_count, int first_x, int first_y);

/* Keeps a rectangle's tendencies for the next ampt_renew, in the same manner. */
int ampt_collect(ampt_perturber *perturber, const ampt_field *fields, int field_count, int first_x,
                 int first_y);

/* 1 if the step at `time` renews a pattern or a scaling, and otherwise 0. */
int ampt_due(ampt_perturber *perturber, double time);

/* 1 if the step at `time` reads or writes the array `name`, and otherwise 0. Both queries are
 * local, and the same on all ranks. Where they cannot answer they give 1, and the step reports why.
 */
int ampt_needs(ampt_perturber *perturber, double time, const char *name);

/* Fills the array with the diagnostic that the field names, such as "t_pattern". Not collective. */
int ampt_get(ampt_perturber *perturber, const ampt_field *field);

/* Writes a restart file. */
int ampt_save(ampt_perturber *perturber, const char *path);

/* Ends a perturber, before MPI_Finalize. NULL and a second call are harmless. */
int ampt_finalize(ampt_perturber *perturber);

/* Why this thread's last call failed, or "". Valid until its next call. */
const char *ampt_last_error(void);

/* Prints the message and aborts the MPI job. If all ranks call it, only rank 0's is printed. */
void ampt_abort(const char *message);

/* The library's version, such as "0.3.0". Needs neither MPI nor Python. */
const char *ampt_version(void);

#ifdef __cplusplus
}
#endif

#endif
