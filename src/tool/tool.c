#include "tool/tool.h"

#include <inttypes.h>
#include <poll.h>
#include <signal.h>

#include "config/draft.h"
#include "config/spelling.h"

static volatile sig_atomic_t interrupted;

static void unknown_flag(const char *argument, const struct option *options)
{
    char key[64];
    struct spelling spelling = {.word = key};

    snprintf(key, sizeof(key), "%s", argument + strspn(argument, "-"));
    key[strcspn(key, "=")] = '\0';
    for (; options->name; options++)
        spelling_offer(&spelling, options->name);
    if (spelling.nearest)
        tool_fail(EXIT_USAGE, "unknown flag %s; did you mean --%s?", argument, spelling.nearest);
    else
        tool_fail(EXIT_USAGE, "unknown flag %s; --help lists them", argument);
}

int tool_option(int argc, char **argv, const struct option *options, const char **name)
{
    int index = 0;
    int option = getopt_long(argc, argv, ":", options, &index);
    char short_flag[] = {'-', (char)optopt, '\0'};

    *name = options[index].name;
    if (option == ':')
        tool_fail(EXIT_USAGE, "%s needs a value", argv[optind - 1]);
    if (option == '?')
        unknown_flag(strncmp(argv[optind - 1], "--", 2) == 0 ? argv[optind - 1] : short_flag,
                     options);
    return option == ':' ? '?' : option;
}

bool tool_number(const char *flag, const char *text, uint64_t least, uint64_t most,
                 uint64_t *number)
{
    if (value_read_number(text, most, number) && *number >= least)
        return true;
    tool_fail(EXIT_USAGE,
              "--%s %s: expected a number from %" PRIu64 " to %" PRIu64 ", decimal or 0x", flag,
              text, least, most);
    return false;
}

bool tool_units(const char *flag, const char *text, unsigned least, unsigned most,
                bool units[UNIT_COUNT])
{
    char *copy = strdup(text);
    char *rest = copy;
    bool valid = copy != NULL;

    for (char *last = NULL; valid && (last = strsep(&rest, ","));) {
        const char *first = strsep(&last, "-");
        uint64_t from = 0;
        uint64_t to = 0;

        valid = value_read_number(first, most, &from) &&
                value_read_number(last ? last : first, most, &to) && least <= from && from <= to;
        while (valid && from <= to)
            units[from++] = true;
    }
    free(copy);
    if (!valid)
        tool_fail(EXIT_USAGE, "--%s %s: expected units from %u to %u, as in 1-10,17", flag, text,
                  least, most);
    return valid;
}

static void on_interrupt(int number)
{
    (void)number;
    interrupted = 1;
}

void tool_catch_interrupts(void)
{
    struct sigaction action = {.sa_handler = on_interrupt};
    sigset_t both;

    /* Blocked but during the wait, neither can slip in just before it. */
    sigemptyset(&both);
    sigaddset(&both, SIGINT);
    sigaddset(&both, SIGTERM);
    sigprocmask(SIG_BLOCK, &both, NULL);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool tool_interrupted(void)
{
    return interrupted;
}

bool tool_wait(int fd, int wait_ms)
{
    struct timespec time = {wait_ms / 1000, wait_ms % 1000 * (long)MILLISECOND};
    struct pollfd readable = {fd, POLLIN, 0};
    sigset_t none;

    sigemptyset(&none);
    return !interrupted && ppoll(&readable, 1, wait_ms < 0 ? NULL : &time, &none) > 0;
}

static size_t place_of(const struct bus_flags *flags, const char *key)
{
    size_t place = 0;

    while (place < flags->count && strcmp(flags->keys[place], key) != 0)
        place++;
    return place;
}

void bus_flags_set(struct bus_flags *flags, const char *key, const char *value)
{
    size_t place = place_of(flags, key);

    flags->count += place == flags->count;
    flags->keys[place] = key;
    flags->values[place] = value;
}

const char *bus_flags_get(const struct bus_flags *flags, const char *key)
{
    size_t place = place_of(flags, key);

    return place < flags->count ? flags->values[place] : NULL;
}

bool bus_flags_resolve(const struct bus_flags *flags, struct bus_settings *settings)
{
    struct config_error error;
    struct draft draft = {.error = &error};
    struct draft_section *bus = draft_open(&draft, SECTION_BUS, DEFAULT_NAME, 0, 1);
    bool valid = bus != NULL;

    for (size_t i = 0; valid && i < flags->count; i++)
        valid = draft_set(&draft, bus, option_find(flags->keys[i]), flags->values[i], 1);
    struct config *config = valid ? draft_resolve(&draft) : NULL;

    valid = config != NULL;
    if (valid)
        *settings = config->buses[0].settings;
    else
        tool_fail(EXIT_USAGE, "%s", error.message);
    config_free(config);
    draft_free(&draft);
    return valid;
}
