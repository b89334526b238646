/* A host of release 0.1.0 that uses every function, type and member of its header. Frozen. */
#include <ampt.h>
#include <stdio.h>

enum { NX = 12, NY = 10, NZ = 2 };
static double u[NZ][NY][NX + 1], w_so[NZ][NY][NX], wilting[NY][NX], capacity[NY][NX];
static float tendency[NZ][NY][NX], pattern[NZ][NY][NX];

#define MEMBER(type, name) \
    printf("layout " #type "." #name " %zu %zu\n", offsetof(type, name), sizeof((type *)0)->name)

static void print_layout(void)
{
    MEMBER(ampt_grid, struct_size), MEMBER(ampt_grid, nx), MEMBER(ampt_grid, ny);
    MEMBER(ampt_grid, dx), MEMBER(ampt_grid, dy);
    MEMBER(ampt_grid, x_first), MEMBER(ampt_grid, x_last);
    MEMBER(ampt_grid, y_first), MEMBER(ampt_grid, y_last);
    MEMBER(ampt_grid, level_count), MEMBER(ampt_grid, levels);
    MEMBER(ampt_grid, soil_layer_count), MEMBER(ampt_grid, soil_thickness);
    MEMBER(ampt_field, struct_size), MEMBER(ampt_field, name), MEMBER(ampt_field, data);
    MEMBER(ampt_field, type), MEMBER(ampt_field, ndim), MEMBER(ampt_field, shape);
    MEMBER(ampt_field, strides), MEMBER(ampt_field, axes), MEMBER(ampt_field, stagger);
    printf("layout enums %d %d %d %d %d %d %d %d %d\n", AMPT_SUCCESS, AMPT_FAILURE, AMPT_REAL32,
           AMPT_REAL64, AMPT_INT32, AMPT_INT64, AMPT_BOOL8, AMPT_BOOL32, AMPT_BOOL64);
}

static void check(int status)
{
    if (status != AMPT_SUCCESS)
        ampt_abort(ampt_last_error());
}

static ampt_field field(const char *name, void *data, int type, int size, int ndim, int nx)
{
    return (ampt_field){.struct_size = sizeof(ampt_field), .name = name, .data = data, .type = type,
                        .ndim = ndim, .shape = {NY, nx, NZ},
                        .strides = {size * nx, size, size * nx * NY},
                        .axes = ndim == 2 ? "yx" : "yxz", .stagger = nx > NX ? "x" : NULL};
}

int main(int argc, char **argv)
{
    static int32_t land32[NY][NX];
    static int64_t land64[NY][NX];
    static char land8[NY][NX];
    const double levels[NZ] = {100, 900}, thickness[NZ] = {0.1, 0.3};
    MPI_Init(&argc, &argv);
    print_layout();
    for (int j = 0; j < NY; j++)
        for (int i = 0; i < NX; i++) {
            land64[j][i] = land32[j][i] = land8[j][i] = i > 2;
            wilting[j][i] = 0.1, capacity[j][i] = 0.3;
            for (int k = 0; k < NZ; k++)
                w_so[k][j][i] = 0.2 * thickness[k], tendency[k][j][i] = 1e-7f * (1 + i + j + k);
        }
    const ampt_field lands[] = {
        field("land", land32, AMPT_INT32, 4, 2, NX),  field("land", land64, AMPT_INT64, 8, 2, NX),
        field("land", land8, AMPT_BOOL8, 1, 2, NX),   field("land", land32, AMPT_BOOL32, 4, 2, NX),
        field("land", land64, AMPT_BOOL64, 8, 2, NX),
    };
    const ampt_grid grid = {sizeof grid, NX, NY, 12e3, 11e3, 1, NX, 1, NY, NZ, levels, NZ, thickness};
    const MPI_Fint comm = MPI_Comm_c2f(MPI_COMM_WORLD);
    ampt_perturber *pert;
    for (int step = 0; step < 5; step++) {
        const ampt_field fields[] = {
            field("u", u, AMPT_REAL64, 8, 3, NX + 1),
            field("u_tend", tendency, AMPT_REAL32, 4, 3, NX),
            field("w_so", w_so, AMPT_REAL64, 8, 3, NX),
            field("w_so_tend", tendency, AMPT_REAL32, 4, 3, NX),
            field("wilting_point", wilting, AMPT_REAL64, 8, 2, NX),
            field("field_capacity", capacity, AMPT_REAL64, 8, 2, NX),
            lands[step],
        };
        const ampt_field output = field("u_pattern", pattern, AMPT_REAL32, 4, 3, NX);
        check(ampt_init(&pert, "INPUT_AMPT", &grid, comm, 3, "2014020100", step ? "r.nc" : NULL));
        check(ampt_step(pert, 600.0 * step, 600.0, fields, 7));
        check(ampt_get(pert, &output));
        check(ampt_save(pert, "r.nc"));
        check(ampt_finalize(pert));
    }
    printf("values %.9g %.9g %.9g %.9g\n", u[1][4][NX], u[0][7][2], w_so[1][3][8] - 0.06,
           pattern[1][2][3]);
    int status = ampt_init(&pert, "absent", &grid, comm, 3, "2014020100", NULL);
    printf("refused %d %d %d\n", status != AMPT_SUCCESS, !pert, *ampt_last_error() != 0);
    MPI_Finalize();
    return !*ampt_version();
}
