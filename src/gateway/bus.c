#include "gateway/bus_parts.h"

#include <stdlib.h>

void bus_init(struct bus *bus, const struct bus_settings *settings,
              const struct unit_settings *units, size_t unit_count, struct wire_hooks hooks)
{
    *bus = (struct bus){
        .turnaround_until = LONG_AGO,
        .foreign_until = LONG_AGO,
        .foreign_at = LONG_AGO,
        .blocked_since = NEVER,
        .healthy_at = LONG_AGO,
        .offline_debt = LONG_AGO,
        .deaf_since = NEVER,
    };
    wire_init(&bus->wire, &settings->line, &bus->roster, settings->passive, hooks);
    queue_init(&bus->queue);
    list_init(&bus->exchange.waiters);
    store_init(&bus->store);
    tap_init(&bus->tap);
    bus_configure(bus, settings, units, unit_count);
}

void bus_free(struct bus *bus)
{
    bus_port_down(bus);
    for (size_t unit = 0; unit < UNIT_COUNT; unit++)
        free(bus->units[unit]);
    store_free(&bus->store);
    wire_free(&bus->wire);
}

void bus_configure(struct bus *bus, const struct bus_settings *settings,
                   const struct unit_settings *units, size_t unit_count)
{
    bus->settings = settings;
    bus->wire.line = &settings->line;
    bus->wire.other_master = settings->passive;
    roster_init(&bus->roster, &settings->unit, units, unit_count);
}

void bus_port_up(struct bus *bus, nanos now)
{
    bus->up = true;
    bus->blocked_since = bus->deaf_since = NEVER;
    bus->offline_debt = LONG_AGO;
    wire_reset(&bus->wire, now);
    tap_init(&bus->tap);
    for (size_t unit = 0; unit < UNIT_COUNT; unit++) {
        if (bus->units[unit])
            unit_probe_now(bus->units[unit]);
    }
}

void bus_port_down(struct bus *bus)
{
    struct request *request = NULL;

    bus->up = false;
    store_forget_all(&bus->store);
    exchange_fail(bus, EXCEPTION_NO_PATH);
    while ((request = queue_oldest(&bus->queue))) {
        queue_remove(&bus->queue, request, false);
        request_refuse(request, EXCEPTION_NO_PATH);
    }
}

bool bus_meet_unit(struct bus *bus, uint8_t unit)
{
    if (!bus->units[unit])
        bus->units[unit] = calloc(1, sizeof(struct unit));
    return bus->units[unit] != NULL;
}

static void tell_unit(struct bus *bus, enum event_type type, uint8_t unit)
{
    struct event event = event_of_line(type);

    event.unit = unit;
    event_emit(&bus->wire.ledger.sink, &event);
}

void bus_unit_alive(struct bus *bus, uint8_t unit)
{
    if (bus->units[unit] && unit_note_alive(bus->units[unit]))
        tell_unit(bus, EVENT_UNIT_ONLINE, unit);
}

void bus_unit_silent(struct bus *bus, const struct message *request, nanos now)
{
    struct unit *unit = bus->units[request->unit];

    if (unit && unit_note_silent(unit, &request->pdu, now))
        tell_unit(bus, EVENT_UNIT_OFFLINE, request->unit);
}

void bus_submit(struct bus *bus, struct request *request, nanos now)
{
    request->bus = bus;
    request->queued_at = now;
    if (bus->settings->passive) {
        passive_answer(bus, request, now);
        return;
    }
    ledger_unit(&bus->wire.ledger, request->unit)->requests++;
    if (!bus->up) {
        request_refuse(request, EXCEPTION_NO_PATH);
    } else if (!bus_meet_unit(bus, request->unit)) {
        request_refuse(request, EXCEPTION_BUSY);
    } else if (!queue_leads(request) || !dispatch_shortcut(bus, request, now)) {
        queue_add(&bus->queue, request);
        bus->wire.hooks.wake(bus->wire.hooks.owner);
    }
}

void bus_cancel(struct request *request)
{
    struct bus *bus = request->bus;

    if (request->state == REQUEST_QUEUED)
        queue_remove(&bus->queue, request, false);
    list_remove(&request->in_bus);
    request->state = REQUEST_NEW;
    request->bus = NULL;
    bus->wire.hooks.wake(bus->wire.hooks.owner);
}

void bus_take_frames(struct bus *bus, nanos now, bool flush)
{
    bool passive = bus->settings->passive;
    struct frame frame;

    while (wire_next(&bus->wire, passive ? tap_awaited(&bus->tap) : exchange_awaited(bus), now,
                     flush, &frame)) {
        if (passive)
            passive_take(bus, &frame, now);
        else
            reception_take(bus, &frame, now);
    }
}

void bus_receive(struct bus *bus, const uint8_t *bytes, size_t length, nanos now)
{
    for (size_t taken = 0; bus->up && taken < length;) {
        taken += wire_feed(&bus->wire, bytes + taken, length - taken, now);
        bus_take_frames(bus, now, false);
    }
}

/* Refuses the requests that have waited too long, and returns when the next will have. */
static nanos expire(struct bus *bus, nanos now)
{
    struct request *request = NULL;

    while (bus->settings->queue_timeout > 0 && (request = queue_oldest(&bus->queue))) {
        struct event event = event_of_line(EVENT_QUEUE_TIMEOUT);

        if (now < request->queued_at + bus->settings->queue_timeout)
            return request->queued_at + bus->settings->queue_timeout;
        event.unit = request->unit;
        event.function = request->pdu.bytes[0];
        event_emit(&bus->wire.ledger.sink, &event);
        queue_remove(&bus->queue, request, false);
        request_refuse(request, EXCEPTION_BUSY);
    }
    return NEVER;
}

nanos bus_poll(struct bus *bus, nanos now)
{
    if (!bus->up)
        return NEVER;
    if (now >= wire_silent_at(&bus->wire))
        bus_take_frames(bus, now, true);
    if (bus->settings->passive)
        return passive_poll(bus, now);
    nanos expiry = expire(bus, now);
    nanos deadline = exchange_poll(bus, now);

    if (bus->exchange.state != EXCHANGE_WAITING)
        deadline = dispatch_poll(bus, now);
    if (!queue_oldest(&bus->queue))
        expiry = NEVER;
    return nanos_min(nanos_min(deadline, expiry), wire_silent_at(&bus->wire));
}

void bus_hold(struct bus *bus, bool held)
{
    bus->held = held;
    bus->wire.hooks.wake(bus->wire.hooks.owner);
}

nanos bus_settled_at(const struct bus *bus)
{
    nanos settled = bus->turnaround_until;

    for (size_t id = 0; id < UNIT_COUNT; id++) {
        if (bus->units[id] && bus->units[id]->owed > 0)
            settled = nanos_max(settled, bus->units[id]->guard_until);
    }
    return settled;
}

void bus_defer(struct bus *bus, nanos until)
{
    bus->turnaround_until = nanos_max(bus->turnaround_until, until);
}
