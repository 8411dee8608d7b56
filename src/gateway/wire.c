#include "gateway/wire.h"

#include "modbus/ascii.h"
#include "modbus/rtu.h"

#define GLITCHES_MAX 4 /* more in a row are babble */

static bool is_serial(const struct wire *wire)
{
    return wire->line->device[0] != '\0';
}

void wire_init(struct wire *wire, const struct line_settings *line, const struct roster *roster,
               bool other_master, struct wire_hooks hooks)
{
    *wire =
        (struct wire){.line = line, .roster = roster, .hooks = hooks, .other_master = other_master};
    ledger_init(&wire->ledger, (struct event_sink){hooks.event, hooks.owner});
    echo_init(&wire->echo, line->echo);
    wire_reset(wire, LONG_AGO);
}

void wire_free(struct wire *wire)
{
    ledger_free(&wire->ledger);
}

void wire_reset(struct wire *wire, nanos now)
{
    const struct line_settings *line = wire->line;

    framer_init(&wire->framer, line->framing);
    wire->t35 = is_serial(wire) ? line_t35(line->baud, line->mode) : 0;
    /* A port may open in the middle of someone else's frame. */
    wire->last_byte = now;
    wire->sent_at = wire->sent_until = LONG_AGO;
    wire->echo_due = false;
    if (line->framing == FRAMING_TCP)
        echo_init(&wire->echo, ECHO_NO);
    else if (line->echo != wire->echo.mode)
        echo_init(&wire->echo, line->echo);
    else
        echo_doubt(&wire->echo);
}

nanos wire_time(const struct wire *wire, size_t bytes)
{
    return is_serial(wire) ? line_wire_time(wire->line->baud, wire->line->mode, bytes) : 0;
}

size_t wire_feed(struct wire *wire, const uint8_t *bytes, size_t length, nanos now)
{
    size_t taken = framer_feed(&wire->framer, bytes, length);

    wire->last_byte = now;
    wire->received += taken;
    return taken;
}

static struct expectation expectation(const struct wire *wire, const struct message *request)
{
    return (struct expectation){
        .request = request,
        .echo = wire->echo_due ? wire->sent : NULL,
        .echo_length = wire->sent_length,
        .echo_odds = echo_odds(&wire->echo),
        .other_master = wire->other_master,
        .check_of = wire->roster ? roster_check : NULL,
        .context = wire->roster,
    };
}

static struct rtu_check check_of(const struct wire *wire, uint8_t unit)
{
    return wire->roster ? roster_check(wire->roster, unit) : rtu_standard_check();
}

bool wire_next(struct wire *wire, const struct message *request, nanos now, bool flush,
               struct frame *frame)
{
    struct expectation expect = expectation(wire, request);

    if (!framer_next(&wire->framer, &expect, flush || now >= wire_silent_at(wire), frame))
        return false;
    struct event event = event_of_frame(EVENT_RECEIVED, frame);

    if (frame->kind != FRAME_GOOD && frame->raw_length >= RTU_MIN)
        wire->junk_since_sent = true;
    wire->flooded = frame->kind == FRAME_NOISE && frame->raw_length > RTU_MAX;
    event_emit(&wire->ledger.sink, &event);
    return true;
}

nanos wire_silent_at(const struct wire *wire)
{
    if (framer_pending(&wire->framer) == 0 || wire->line->framing == FRAMING_TCP)
        return NEVER;
    return wire->last_byte + wire->line->byte_timeout;
}

nanos wire_clear_at(const struct wire *wire)
{
    size_t pending = framer_pending(&wire->framer);
    nanos rested = nanos_max(wire->last_byte, wire->sent_until) + wire->t35;

    /* The rest of a frame may be waiting in the adapter for much longer than t3.5. */
    if (wire->line->framing != FRAMING_TCP &&
        (wire->flooded || pending > GLITCHES_MAX ||
         frame_glitches(framer_bytes(&wire->framer), pending) < pending))
        return nanos_max(rested, wire->last_byte + wire->line->byte_timeout);
    return rested;
}

bool wire_reply_underway(const struct wire *wire, const struct message *request, uint64_t received)
{
    struct expectation expect = expectation(wire, request);
    uint64_t given_out = wire->received - framer_pending(&wire->framer);

    return received > given_out &&
           framer_reply_underway(&wire->framer, &expect, (size_t)(received - given_out));
}

void wire_send(struct wire *wire, const struct message *message, enum pdu_role role)
{
    struct event event = event_of_message(EVENT_SENT, message);

    wire->sent_length =
        frame_encode(wire->line->framing, check_of(wire, message->unit), message, wire->sent);
    wire->sent_at = wire->hooks.transmit(wire->hooks.owner, wire->sent, wire->sent_length);
    wire->sent_until = wire->sent_at + wire_time(wire, wire->sent_length);
    wire->echo_due = wire->line->framing != FRAMING_TCP;
    wire->junk_since_sent = false;
    event.bytes = wire->sent;
    event.length = wire->sent_length;
    event.role = role;
    event_emit(&wire->ledger.sink, &event);
}

static void tell_echo(struct wire *wire, const char *cause)
{
    struct event event = event_of_line(EVENT_ECHO);

    event.cause = cause;
    event_emit(&wire->ledger.sink, &event);
}

void wire_learn_echo(struct wire *wire)
{
    if (echo_seen(&wire->echo))
        tell_echo(wire, "present");
}

void wire_take_echo(struct wire *wire, const struct frame *frame, nanos now)
{
    wire->echo_due = false;
    /* A frame that could be the reply proves nothing. */
    if (!frame->awaited || wire->echo.belief != ECHO_PRESENT)
        wire_learn_echo(wire);
    if (wire->echo.mode == ECHO_NO) {
        struct event event = event_of_frame(EVENT_STRAY_FRAME, frame);

        event.cause = "echo";
        event.advice = "the adapter hands back what it sends: set echo = yes";
        ledger_error(&wire->ledger, &event, now);
    }
}

void wire_miss_echo(struct wire *wire)
{
    /* Junk may have been the echo, damaged. */
    if (wire->echo_due && !wire->junk_since_sent && echo_missed(&wire->echo))
        tell_echo(wire, "absent");
    wire->echo_due = false;
}

static bool diagnose(const struct wire *wire, const struct frame *frame,
                     struct crc_diagnosis *diagnosis)
{
    struct message message;
    uint8_t received = 0;
    uint8_t computed = 0;

    if (wire->line->framing == FRAMING_RTU) {
        struct rtu_check check = check_of(wire, frame->message.unit);

        *diagnosis = crc_diagnose(check.crc, check.order, frame->raw, frame->raw_length);
        return true;
    }
    if (!ascii_decode(frame->raw, frame->raw_length, &message, &received, &computed))
        return false;
    *diagnosis = (struct crc_diagnosis){.received = received, .computed = computed};
    return true;
}

bool wire_report_damage(struct wire *wire, const struct frame *frame, nanos now)
{
    struct event event = event_of_frame(EVENT_CRC_ERROR, frame);
    struct crc_diagnosis diagnosis = {.cause = CRC_CAUSE_UNKNOWN};

    event.cause = "bad_character";
    if (diagnose(wire, frame, &diagnosis)) {
        event.diagnosis = &diagnosis;
        event.cause = crc_cause_name(diagnosis.cause);
    }
    ledger_error(&wire->ledger, &event, now);
    return diagnosis.cause != CRC_CAUSE_UNKNOWN;
}

void wire_report(struct wire *wire, enum event_type type, const struct frame *frame,
                 const char *cause, nanos now)
{
    struct event event = event_of_frame(type, frame);

    event.cause = cause;
    ledger_error(&wire->ledger, &event, now);
}
