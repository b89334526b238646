/* Rank 1 makes one mistake after another, and all ranks carry on. */
#include <math.h>

#include "small_model.h"

static model m;
static int at_fault;

#define BAD_INIT(label, mistake)                                                                   \
    do {                                                                                           \
        ampt_perturber *pert = (ampt_perturber *)&m, **out = &pert;                                \
        ampt_grid copy = m.grid, *grid = &copy;                                                    \
        const char *path = "INPUT_AMPT", *date = DATE;                                             \
        if (at_fault) mistake;                                                                     \
        report_status(label, ampt_init(out, path, grid, MPI_Comm_c2f(m.comm), 1, date, NULL));     \
        if (out != NULL && pert != NULL) ampt_abort("a failed ampt_init left a handle");           \
    } while (0)

#define BAD_STEP(label, mistake)                                                                   \
    do {                                                                                           \
        ampt_field copy[FIELD_COUNT], *fields = memcpy(copy, m.fields, sizeof copy);               \
        int count = FIELD_COUNT;                                                                   \
        double dt = 600;                                                                           \
        if (at_fault) mistake;                                                                     \
        report_status(label, ampt_step(pert, 1200, dt, fields, count));                            \
    } while (0)

static void start_badly(void) {
    BAD_INIT("null result", out = NULL);
    BAD_INIT("null settings", path = NULL);
    BAD_INIT("null date", date = NULL);
    BAD_INIT("null grid", grid = NULL);
    BAD_INIT("null levels", grid->levels = NULL);
    BAD_INIT("no levels", grid->level_count = 0);
    BAD_INIT("null soil", grid->soil_layer_count = 2);
    BAD_INIT("unset grid size", grid->struct_size = 0);
    BAD_INIT("counted from zero", grid->x_first = 0);
    BAD_INIT("bad date", date = "yesterday");
}

static void step_badly(ampt_perturber *pert) {
    BAD_STEP("null fields", fields = NULL);
    BAD_STEP("negative count", count = -1);
    BAD_STEP("no fields", count = 0);
    BAD_STEP("missing field", count = 2);
    BAD_STEP("null name", fields[3].name = NULL);
    BAD_STEP("blank name", fields[3].name = " ");
    BAD_STEP("name twice", fields[2].name = "T");
    BAD_STEP("null data", fields[2].data = NULL);
    BAD_STEP("unset first size", fields[0].struct_size = 0);
    BAD_STEP("unset later size", fields[2].struct_size = 0);
    BAD_STEP("unset type", fields[2].type = 0);
    BAD_STEP("integer state", fields[2].type = AMPT_INT32);
    BAD_STEP("four dimensions", fields[2].ndim = 4);
    BAD_STEP("negative shape", fields[2].shape[1] = -1);
    BAD_STEP("wrong shape", fields[2].shape[1] -= 1);
    BAD_STEP("strides in elements", fields[2].strides[2] = 1);
    BAD_STEP("unset strides", memset(fields[2].strides, 0, sizeof fields[2].strides));
    BAD_STEP("bad axes", fields[2].axes = "ijk");
    BAD_STEP("bad stagger", fields[2].stagger = "z");
    BAD_STEP("NaN dt", dt = NAN);
    report_status("null path", ampt_save(pert, at_fault ? NULL : "restart.nc"));
}

static void call_out_of_turn(ampt_perturber *finalized) {
    ampt_perturber *next;
    check(start(&m, &next, 1)); /* might be given the old one's address */
    report_status("step after finalize", step(&m, finalized, 4));
    report_status("get after finalize", ampt_get(finalized, m.fields));
    report_status("save after finalize", ampt_save(finalized, "restart.nc"));
    report_status("finalize twice", ampt_finalize(finalized));
    report_status("null perturber", step(&m, NULL, 0));
    report_status("stray perturber", step(&m, (ampt_perturber *)&m, 0));
    report_status("null field", ampt_get(next, NULL));
    report_status("finalize null", ampt_finalize(NULL));
    report("error after success", ampt_last_error());
    MPI_Fint nobody = MPI_Comm_c2f(MPI_COMM_NULL);
    report_status("null comm", ampt_init(&finalized, "INPUT_AMPT", &m.grid, nobody, 1, DATE, NULL));
    check(ampt_finalize(next));
}

int main(int argc, char **argv) {
    ampt_perturber *pert, *late;
    ampt_init(&pert, "INPUT_AMPT", &m.grid, 0, 1, DATE, NULL);
    printf("%s\n", ampt_last_error());
    MPI_Init(&argc, &argv);
    at_fault = rank_in(MPI_COMM_WORLD) == 1;
    set_up(&m, MPI_COMM_WORLD);
    report_status("step before init", step(&m, (ampt_perturber *)&m, 0));

    start_badly();
    check(start(&m, &pert, 1));
    for (int number = 0; number < 4; number++) {
        if (number == 2) step_badly(pert);
        check(step(&m, pert, number));
    }
    check(ampt_finalize(pert));
    report_bits("bits", &m);
    call_out_of_turn(pert);

    check(start(&m, &late, 1));
    MPI_Finalize();
    ampt_finalize(late);
    printf("%s\n", ampt_last_error());
    return 0;
}
