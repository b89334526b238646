/* The functions that turn a pattern into a factor on a parameter (SPP). NumPy has no erf, and does
 * not promise that its exp gives the same bits wherever a number lies in an array. */
#include <math.h>

#include "elementary.h"

VECTORISED static void exponentials(double *values, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) values[i] = exp_double(values[i]);
}

void exp_in_place(double *values, ptrdiff_t count) { exponentials(values, count); }

void erf_in_place(double *values, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) values[i] = erf(values[i]);
}
