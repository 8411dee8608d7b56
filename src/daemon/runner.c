#include "daemon/runner.h"

#include <stdlib.h>

#include "io/log.h"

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

static void open_port(struct runner *runner)
{
    struct bus_settings *settings = &runner->config.settings;

    runner->channel.told.text[0] = '\0';
    port_start(&runner->channel.port, &settings->line, &settings->connect);
}

/* A rate or mode cannot be tried during a transaction, so its refusal may show only now. */
static void fall_back(struct runner *runner, const struct line_settings *working)
{
    struct port *port = &runner->channel.port;
    struct record record;

    throttle_bypass(&runner->channel.throttle, &record, LOG_LEVEL_ERROR, "reload_failed",
                    EVENT_NONE);
    record_text(&record, "reason", port->failure.text);
    record_text(&record, "advice", "this bus keeps its old line settings; all else was reloaded");
    log_write(&record);
    port_stop(port);
    runner->config.settings.line = *working;
    open_port(runner);
}

static void adopt_next(struct runner *runner)
{
    struct bus_settings *settings = &runner->config.settings;
    const struct bus_settings *next = &runner->next.settings;
    struct port *port = &runner->channel.port;
    struct line_settings before = settings->line;
    bool reopen = runner->state != RUNNER_CHANGING || !same_port(settings, next);
    bool same_device = before.device[0] && strcmp(next->line.device, before.device) == 0;
    bool was_up = port->up;

    /* The queue outlives a change of settings, but not one of destination or role. */
    if (reopen && (!same_device || next->passive))
        bus_port_down(&runner->bus);
    if (reopen && !same_device)
        echo_init(&runner->bus.wire.echo, next->line.echo);
    if (reopen)
        port_stop(port);
    free(runner->config.units);
    runner->config = runner->next;
    runner->next.units = NULL;
    runner->state = RUNNER_RUNNING;
    bus_configure(&runner->bus, settings, runner->config.units, runner->config.unit_count);
    bus_hold(&runner->bus, false);
    channel_capture(&runner->channel, settings->capture);
    if (!reopen)
        return;
    open_port(runner);
    if (was_up && same_device && !port->up && port->failure.kind == FAILURE_SETTING)
        fall_back(runner, &before);
    task_schedule(runner->on_release);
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
    task_schedule(runner->on_release);
    return NEVER;
}

static nanos on_poll(struct channel *channel, nanos now)
{
    struct runner *runner = runner_on(channel);
    nanos deadline = bus_poll(&runner->bus, now);

    return nanos_min(deadline, advance(runner, now));
}

struct runner *runner_new(const struct bus_config *config, struct task *on_release)
{
    static const struct channel_role role = {"bus", on_changed, on_receive, on_poll};
    struct runner *runner = calloc(1, sizeof(*runner));

    if (!runner ||
        !channel_open(&runner->channel, &role, runner->config.settings.name, &runner->bus.wire)) {
        free(runner);
        return NULL;
    }
    list_init(&runner->link);
    runner->on_release = on_release;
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
