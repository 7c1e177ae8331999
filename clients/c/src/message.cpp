#include <stdarg.h>
#include <stdio.h>

#include "table.hpp"

static thread_local char message[512];

int greentab::fail(int status, const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    return status;
}

const char* greentab_message(void) { return message; }
