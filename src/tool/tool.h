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

/* From now on SIGINT and SIGTERM only end a tool_wait(), and make tool_interrupted() true. */
void tool_catch_interrupts(void);
bool tool_interrupted(void);

/* Whether `fd` becomes readable in time. A negative time has no end. */
bool tool_wait(int fd, int wait_ms);

/* Settings for one bus, collected as the daemon's own flags so that they mean the same. */
#define BUS_FLAGS_MAX 24
#define OPTION_BUS 'B' /* the `val` of an option that is one of them */

struct bus_flags {
    size_t count;
    const char *keys[BUS_FLAGS_MAX];
    const char *values[BUS_FLAGS_MAX];
};

/* Replaces an earlier value of the key. The strings are borrowed. */
void bus_flags_set(struct bus_flags *flags, const char *key, const char *value);

/* NULL if the key is not set. */
const char *bus_flags_get(const struct bus_flags *flags, const char *key);

/* False after saying what is wrong. */
bool bus_flags_resolve(const struct bus_flags *flags, struct bus_settings *settings);

#endif
