/* One configured bus at work. Changes wait for the transaction on the wire. */
#ifndef RTUGATE_DAEMON_RUNNER_H
#define RTUGATE_DAEMON_RUNNER_H

#include "config/config.h"
#include "daemon/channel.h"
#include "gateway/bus.h"

enum runner_state {
    RUNNER_NEW,
    RUNNER_RUNNING,
    RUNNER_CHANGING, /* to `next` */
    RUNNER_RETIRING, /* it keeps the port from any other bus until no late reply can come */
    RUNNER_STOPPING,
    RUNNER_STOPPED,
};

struct runner {
    struct link link;
    enum runner_state state;
    struct task *on_release;
    struct bus_config config;
    struct bus_config next;
    struct bus bus;
    struct channel channel;
};

/* Opens nothing yet. NULL, with errno set, on failure. `on_release` is scheduled when it lets go of
 * a port. */
struct runner *runner_new(const struct bus_config *config, struct task *on_release);
void runner_free(struct runner *runner);

/* Starts it, or changes it if `config` differs. It takes over the `units` of `config`. */
void runner_configure(struct runner *runner, struct bus_config *config);

/* `state` is RUNNER_RETIRING or RUNNER_STOPPING. Requests that still wait get 0A. */
void runner_stop(struct runner *runner, enum runner_state state);

/* Whether it is part of the configuration in force. */
static inline bool runner_active(const struct runner *runner)
{
    return runner->state == RUNNER_RUNNING || runner->state == RUNNER_CHANGING;
}

static inline struct runner *runner_of(struct link *link)
{
    return CONTAINER_OF(link, struct runner, link);
}

#endif
