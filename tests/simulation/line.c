#include "modbus/rtu.h"
#include "simulation/world.h"

nanos line_time(const struct line *line, size_t bytes)
{
    const struct line_settings *settings = line->settings;

    /* Worked out here, so that the core's own arithmetic is under test. */
    return settings->device[0] ? (nanos)bytes * 11 * SECOND / settings->baud : 0;
}

nanos line_rest(const struct line *line)
{
    if (!line->settings->device[0])
        return 0;
    return line->settings->baud > 19200 ? 1750 * MICROSECOND : line_time(line, 7) / 2;
}

nanos line_put(struct world *world, struct line *line, nanos start, const uint8_t *bytes,
               size_t length)
{
    /* No pause inside a frame reaches the byte timeout. */
    size_t most = (size_t)(25 * MILLISECOND / (line_time(line, 1) + 1));

    most = most < sizeof(line->chunks[0].bytes) ? most : sizeof(line->chunks[0].bytes);
    most = chance(world, 20) ? 1 : most;
    start = nanos_max(start, line->free_at);
    for (size_t done = 0; done < length;) {
        struct chunk *chunk = &line->chunks[(line->first + line->count++) % CHUNKS];
        size_t size = 1 + below(world, most);

        if (line->count > CHUNKS)
            world_fail(world, "the simulated line overflowed");
        chunk->length = size < length - done ? size : length - done;
        chunk->tap_only = line->tap_only;
        memcpy(chunk->bytes, bytes + done, chunk->length);
        done += chunk->length;
        chunk->at = nanos_max(line->last_chunk,
                              start + line_time(line, done) + up_to(world, line->latency));
        line->last_chunk = chunk->at;
    }
    line->free_at = start + line_time(line, length);
    return line->last_chunk;
}

nanos line_next(const struct line *line)
{
    return line->count > 0 ? line->chunks[line->first].at : NEVER;
}

const struct chunk *line_take(struct line *line, nanos now)
{
    const struct chunk *chunk = &line->chunks[line->first];

    if (line_next(line) > now)
        return NULL;
    line->first = (line->first + 1) % CHUNKS;
    line->count--;
    if (!chunk->tap_only)
        line->delivered_at = now;
    return chunk;
}

size_t line_encode(enum framing framing, const struct message *message, uint8_t *frame)
{
    return frame_encode(framing, rtu_standard_check(), message, frame);
}

struct message line_sent(struct world *world, struct line *line, const uint8_t *bytes,
                         size_t length)
{
    bool exact = line->settings->framing == FRAMING_RTU;
    struct frame frame = {.message.unit = bytes[0]};
    struct framer framer;

    if (world->now < line->delivered_at + line_rest(line))
        world_fail(world, "t3.5 was broken after a byte received");
    if (line->delivered_at < line->sent_at && world->now < line->sent_until + line_rest(line))
        world_fail(world, "t3.5 was broken after a frame sent");
    line->sent_at = world->now;
    line->sent_until = world->now + line_time(line, length);
    framer_init(&framer, line->settings->framing);
    framer_feed(&framer, bytes, length);
    if (exact ? !rtu_verify(rtu_standard_check(), bytes, length)
              : !framer_next(&framer, &(struct expectation){0}, true, &frame) ||
                    frame.kind != FRAME_GOOD)
        world_fail(world, "the gateway sent a bad frame");
    if (exact)
        pdu_set(&frame.message.pdu, bytes + 1, length - RTU_OVERHEAD);
    return frame.message;
}
