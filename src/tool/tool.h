/* What the subcommands of rtugate have in common. */
#ifndef RTUGATE_TOOL_TOOL_H
#define RTUGATE_TOOL_TOOL_H

#include <getopt.h>
#include <stdlib.h>

#include "config/config.h"

#define EXIT_USAGE 2

struct subcommand {
    const char *name;
    const char *summary;
    const char *help;
    /* Gets the arguments from the subcommand's name on, and returns the exit status. */
    int (*run)(int argc, char **argv);
};

extern const struct subcommand command_demo, command_sim, command_crc, command_decode,
    command_monitor, command_scan, command_ports, command_import_mbusd;

/* Writes "rtugate NAME: message" on standard error, and returns `status`. */
int tool_fail(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The same, for a function that returns whether it succeeded: this is false. */
#define tool_refuse(...) (tool_fail(EXIT_FAILURE, __VA_ARGS__), false)

/* getopt_long() with our messages: the option's `val`, -1 at the end, or '?' after an error. */
int tool_option(int argc, char **argv, const struct option *options, const char **name);

/* Reads the value of a flag, or says what it should be. */
bool tool_number(const char *flag, const char *text, uint64_t least, uint64_t most,
                 uint64_t *number);

/* Reads a list such as 1-10,17 into a flag for each unit. */
bool tool_units(const char *flag, const char *text, unsigned least, unsigned most,
                bool units[UNIT_COUNT]);

#endif
