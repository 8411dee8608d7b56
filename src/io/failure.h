/* Why a port or a socket could not be had, in words for the user. */
#ifndef RTUGATE_IO_FAILURE_H
#define RTUGATE_IO_FAILURE_H

#include <stdbool.h>

enum failure_kind {
    FAILURE_ABSENT,  /* it is not there, and may well come */
    FAILURE_DENIED,  /* it is there, but busy or not ours to open */
    FAILURE_SETTING, /* it cannot do what the configuration asks */
};

struct failure {
    enum failure_kind kind;
    char text[768];
};

/* Returns false. */
bool failure_set(struct failure *failure, enum failure_kind kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
