/* Takes its settings from argv[1], and makes mistakes with them. */
#include "small_model.h"

static model m;

static void try(const char *label, const char *path, const char *text) {
    ampt_perturber *pert;
    set_up(&m, MPI_COMM_WORLD);
    m.grid.settings_text = text;
    int status = ampt_init(&pert, path, &m.grid, MPI_Comm_c2f(m.comm), 1, DATE, NULL);
    if (status != AMPT_SUCCESS) {
        report_status(label, status);
        return;
    }
    for (int number = 0; number < 4; number++) check(step(&m, pert, number));
    check(ampt_finalize(pert));
    report_bits(label, &m);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const char *text = argv[1];
    int is_first = rank_in(MPI_COMM_WORLD) == 0;
    try("both", is_first ? NULL : "INPUT_AMPT", text);
    try("null", NULL, is_first ? text : NULL);
    try("blank", "", is_first ? " \n" : text);
    try("text as path", text, NULL);
    try("misspelt", NULL, "! Latin-1: \xe9\r\n&ampt\r\n  feilds = 't' /");
    try("same", NULL, text);
    try("empty elsewhere", NULL, is_first ? text : "");
    try("other elsewhere", "", is_first ? text : "&ampt seed = 5, nonsense /");
    try("path elsewhere", is_first ? NULL : "INPUT_AMPT", is_first ? text : NULL);
    MPI_Finalize();
    return 0;
}
