/* The text of the last error, kept for each thread. */
#include <stdarg.h>
#include <stdio.h>

#include "internal.h"

static _Thread_local char last_error[ERROR_CAPACITY];

char *error_text(void) { return last_error; }

void store_error(const char *text) { fail("%s", text); }

bool fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(last_error, sizeof last_error, format, arguments);
    va_end(arguments);
    return false;
}

const char *ampt_last_error(void) { return last_error; }
