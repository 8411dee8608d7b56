#include "daemon/runner.h"

#include <stdlib.h>

static struct runner *runner_on(struct channel *channel)
{
    return CONTAINER_OF(channel, struct runner, channel);
}

static void on_changed(struct channel *channel, nanos now)
{
    if (channel->port.up)
        bus_port_up(&runner_on(channel)->bus, now);
    else
        bus_port_down(&runner_on(channel)->bus);
}

static void on_receive(struct channel *channel, const uint8_t *bytes, size_t length, nanos now)
{
    bus_receive(&runner_on(channel)->bus, bytes, length, now);
}

static bool same_port(const struct bus_settings *a, const struct bus_settings *b)
{
    return config_same_line(&a->line, &b->line) && a->passive == b->passive &&
           strcmp(a->connect.host, b->connect.host) == 0 && a->connect.port == b->connect.port;
}

static void adopt_next(struct runner *runner)
{
    struct bus_settings *settings = &runner->config.settings;
    struct channel *channel = &runner->channel;
    const struct bus_settings *next = &runner->next.settings;
    bool reopen = runner->state != RUNNER_CHANGING || !same_port(settings, next);

    /* The queue outlives a change of settings, but not one of destination or role. */
    if (reopen && (!next->line.device[0] || strcmp(next->line.device, settings->line.device) != 0 ||
                   next->passive))
        bus_port_down(&runner->bus);
    if (reopen)
        port_stop(&channel->port);
    free(runner->config.units);
    runner->config = runner->next;
    runner->next.units = NULL;
    runner->state = RUNNER_RUNNING;
    bus_configure(&runner->bus, settings, runner->config.units, runner->config.unit_count);
    bus_hold(&runner->bus, false);
    channel_capture(channel, settings->capture);
    if (reopen) {
        channel->told.text[0] = '\0';
        port_start(&channel->port, &settings->line, &settings->connect);
    }
}

/* Takes the step that was waiting for the bus to be idle. Returns when to try again. */
static nanos advance(struct runner *runner, nanos now)
{
    if (runner->state == RUNNER_RUNNING || runner->state == RUNNER_STOPPED ||
        !bus_idle(&runner->bus))
        return NEVER;
    if (runner->state == RUNNER_CHANGING) {
        adopt_next(runner);
        return NEVER;
    }
    nanos settled = bus_settled_at(&runner->bus);

    bus_port_down(&runner->bus);
    if (runner->state == RUNNER_RETIRING && runner->channel.port.up && now < settled)
        return settled;
    port_stop(&runner->channel.port);
    runner->state = RUNNER_STOPPED;
    task_schedule(runner->on_stopped);
    return NEVER;
}

static nanos on_poll(struct channel *channel, nanos now)
{
    struct runner *runner = runner_on(channel);
    nanos deadline = bus_poll(&runner->bus, now);

    return nanos_min(deadline, advance(runner, now));
}

struct runner *runner_new(const struct bus_config *config, struct task *on_stopped)
{
    static const struct channel_role role = {"bus", on_changed, on_receive, on_poll};
    struct runner *runner = calloc(1, sizeof(*runner));

    if (!runner ||
        !channel_open(&runner->channel, &role, runner->config.settings.name, &runner->bus.wire)) {
        free(runner);
        return NULL;
    }
    list_init(&runner->link);
    runner->on_stopped = on_stopped;
    runner->config.settings = config->settings;
    bus_init(&runner->bus, &runner->config.settings, NULL, 0, channel_hooks(&runner->channel));
    return runner;
}

void runner_free(struct runner *runner)
{
    list_remove(&runner->link);
    bus_free(&runner->bus);
    channel_close(&runner->channel);
    free(runner->config.units);
    free(runner->next.units);
    free(runner);
}

void runner_configure(struct runner *runner, struct bus_config *config)
{
    if (runner->state == RUNNER_RUNNING && config_same_bus(&runner->config, config))
        return;
    free(runner->next.units);
    runner->next = *config;
    config->units = NULL;
    /* A retiring bus that still has a transaction on the wire has not let go of anything. */
    if (runner_active(runner) || !bus_idle(&runner->bus))
        runner->state = RUNNER_CHANGING;
    if (bus_idle(&runner->bus))
        adopt_next(runner);
    else
        bus_hold(&runner->bus, true);
}

void runner_stop(struct runner *runner, enum runner_state state)
{
    if (runner->state == RUNNER_STOPPED)
        return;
    runner->state = state;
    bus_hold(&runner->bus, true);
    advance(runner, clock_now());
}
