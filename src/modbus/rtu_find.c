#include "modbus/rtu_find.h"

#include <string.h>

#include "modbus/rtu.h"

/* A good frame followed by zero bytes still passes CRC-16/MODBUS. One real frame in 256 ends with
 * one zero and one in 65,536 with two; this many are taken for noise. */
#define PADDING_ZEROS 3
#define ECHO_FAULTS 2
#define COUNTED_HEADER 3 /* unit, function and byte count */
#define READ_LENGTH 8    /* of a request for functions 1 to 4 */

static const struct rtu_match none = {.fit = RTU_NONE};

static struct rtu_match incomplete(const struct burst *burst)
{
    return (struct rtu_match){.fit = burst->ended ? RTU_NONE : RTU_OPEN};
}

static struct rtu_match whole(size_t length, enum pdu_role role)
{
    return (struct rtu_match){.fit = RTU_WHOLE, .length = length, .role = role};
}

static bool verifies(const struct burst *burst, size_t at, size_t length)
{
    return rtu_verify(rtu_check_of(burst->expect, burst->bytes[at]), burst->bytes + at, length);
}

static struct rtu_match fit_length(const struct burst *burst, size_t at, size_t length,
                                   enum pdu_role role)
{
    if (length == 0 || length > RTU_MAX)
        return none;
    if (length > burst->length - at)
        return incomplete(burst);
    return verifies(burst, at, length) ? whole(length, role) : none;
}

/* A frame with no length rule ends where the burst does, glitches aside. Trying every other end
 * too would let one damaged frame in 256 pass. */
static struct rtu_match fit_to_silence(const struct burst *burst, size_t at, enum pdu_role role)
{
    const uint8_t *frame = burst->bytes + at;
    size_t length = burst->length - at;

    if (!burst->ended)
        return length <= RTU_MAX + PADDING_ZEROS ? incomplete(burst) : none;
    for (; !verifies(burst, at, length); length--) {
        if (length <= RTU_MIN || !frame_is_glitch(frame[length - 1]))
            return none;
    }
    size_t shortest = length;

    while (frame[shortest - 1] == 0 && verifies(burst, at, shortest - 1))
        shortest--;
    struct rtu_match match = whole(length - shortest >= PADDING_ZEROS ? shortest : length, role);

    match.doubtful = match.length > shortest;
    return match;
}

size_t rtu_awaited_length(const struct burst *burst, size_t offset, unsigned faults)
{
    const struct message *request = burst->expect->request;
    const uint8_t *frame = burst->bytes + offset;
    size_t have = burst->length - offset;

    if (!request || have < 2)
        return 0;
    struct reply_shape shape = pdu_reply_shape(&request->pdu);
    unsigned wrong = frame[0] != request->unit;

    wrong += frame[1] != request->pdu.bytes[0];
    if (shape.counted && have > 2)
        wrong += frame[2] != shape.length - 2;
    if (wrong > faults || shape.length > PDU_MAX)
        return 0;
    if (shape.length > 0)
        return shape.length + RTU_OVERHEAD;
    if (frame[1] != request->pdu.bytes[0])
        return 0;
    size_t length = pdu_length(PDU_REPLY, frame + 1, have - 1);

    return length == PDU_NO_RULE ? RTU_MAX : length + RTU_OVERHEAD;
}

static struct rtu_match fit_awaited(const struct burst *burst, size_t at)
{
    const struct message *request = burst->expect->request;
    const uint8_t *frame = burst->bytes + at;
    struct rtu_match match;

    if (!request || frame[0] != request->unit || pdu_function(frame[1]) != request->pdu.bytes[0])
        return none;
    if (frame[1] & PDU_EXCEPTION)
        match = fit_length(burst, at, RTU_EXCEPTION_LENGTH, PDU_REPLY);
    else if (pdu_reply_length(&request->pdu, frame + 1, burst->length - at - 1) == PDU_NO_RULE)
        match = fit_to_silence(burst, at, PDU_REPLY);
    else
        match = fit_length(burst, at, rtu_awaited_length(burst, at, 0), PDU_REPLY);
    if (match.fit == RTU_WHOLE &&
        !pdu_answers(&request->pdu, frame + 1, match.length - RTU_OVERHEAD))
        return none;
    return match;
}

static struct rtu_match fit_echo(const struct burst *burst, size_t at)
{
    const struct expectation *expect = burst->expect;
    size_t have = burst->length - at;
    size_t common = have < expect->echo_length ? have : expect->echo_length;

    if (!expect->echo || memcmp(burst->bytes + at, expect->echo, common) != 0)
        return none;
    if (have < expect->echo_length)
        return incomplete(burst);
    return whole(expect->echo_length, expect->other_master ? PDU_REPLY : PDU_REQUEST);
}

bool rtu_resembles_echo(const struct burst *burst, size_t offset)
{
    const struct expectation *expect = burst->expect;
    unsigned wrong = 0;

    if (!expect->echo || expect->echo_odds != ECHO_CERTAIN ||
        burst->length - offset < expect->echo_length)
        return false;
    for (size_t i = 0; i < expect->echo_length; i++)
        wrong += burst->bytes[offset + i] != expect->echo[i];
    return wrong <= ECHO_FAULTS;
}

/* The reply may start with the very bytes of the request, or the request with those of a reply. */
static struct rtu_match fit_echo_or_awaited(const struct burst *burst, size_t at)
{
    struct rtu_match echo = fit_echo(burst, at);

    if (echo.fit != RTU_NONE && burst->expect->echo_odds == ECHO_CERTAIN)
        return echo;
    struct rtu_match reply = fit_awaited(burst, at);

    if (echo.fit == RTU_NONE || reply.fit == RTU_NONE)
        return echo.fit == RTU_NONE ? reply : echo;
    if (burst->expect->echo_odds == ECHO_UNLIKELY || reply.fit == RTU_OPEN)
        return reply;
    if (echo.fit == RTU_OPEN || reply.length <= echo.length)
        return echo;
    size_t extra = reply.length - echo.length;

    return frame_glitches(burst->bytes + at + echo.length, extra) == extra ? echo : reply;
}

static struct rtu_match fit_rule(const struct burst *burst, size_t at, enum pdu_role role)
{
    return fit_length(burst, at, rtu_length(role, burst->bytes + at, burst->length - at), role);
}

/* A master that got no reply goes on to its next read, and that frame, with one zero byte more or
 * less, can pass for the reply. Taken wrongly, the request costs a sample and the reply a value. */
static struct rtu_match unless_request(const struct burst *burst, size_t at, struct rtu_match reply)
{
    const uint8_t *pdu = burst->bytes + at + 1;

    if (!burst->expect->request || pdu[0] > FUNCTION_READ_INPUT_REGISTERS ||
        (reply.length != READ_LENGTH - 1 && reply.length != READ_LENGTH + 1))
        return reply;
    struct rtu_match request = fit_rule(burst, at, PDU_REQUEST);

    return request.fit != RTU_NONE && pdu_quantity_legal(pdu) ? request : reply;
}

/* `leads` says that only glitches come before. */
static struct rtu_match fit_any(const struct burst *burst, size_t at, bool leads)
{
    const uint8_t *frame = burst->bytes + at;
    size_t have = burst->length - at;
    enum pdu_role likely = burst->expect->other_master ? PDU_REQUEST : PDU_REPLY;

    if (have < 2)
        return incomplete(burst);
    struct rtu_match match = fit_echo_or_awaited(burst, at);

    if (match.fit == RTU_WHOLE && burst->expect->other_master)
        match = unless_request(burst, at, match);
    if (match.fit == RTU_NONE)
        match = fit_rule(burst, at, likely);
    if (match.fit == RTU_NONE)
        match = fit_rule(burst, at, likely == PDU_REPLY ? PDU_REQUEST : PDU_REPLY);
    if (match.fit != RTU_NONE || !leads || pdu_function(frame[1]) == 0)
        return match;
    /* Once the line is silent, a good CRC also marks a frame that breaks its function's rule. */
    if (burst->ended || pdu_length(PDU_REPLY, frame + 1, have - 1) == PDU_NO_RULE)
        return fit_to_silence(burst, at, likely);
    return none;
}

static bool holds(size_t outer, size_t outer_length, const struct rtu_match *inner)
{
    return inner->offset >= outer + COUNTED_HEADER &&
           inner->offset + inner->length + RTU_CRC_SIZE <= outer + outer_length;
}

/* Whether a frame lies in the data of the awaited reply, damaged or cut short. A frame that ends
 * the burst is more likely real, after noise that resembles a header. */
static enum rtu_fit within_awaited(const struct burst *burst, const struct rtu_match *inner)
{
    for (size_t outer = 0; outer + 2 <= inner->offset; outer++) {
        size_t length = rtu_awaited_length(burst, outer, 0);

        if (length == 0 && burst->expect->request &&
            pdu_reply_shape(&burst->expect->request->pdu).counted)
            length = rtu_awaited_length(burst, outer, 1);
        if (!holds(outer, length, inner))
            continue;
        if (!burst->ended && outer + length > burst->length)
            return RTU_OPEN;
        if (inner->offset + inner->length < burst->length)
            return RTU_WHOLE;
    }
    return RTU_NONE;
}

/* Whether it lies in the data of a damaged frame that starts the burst, at `outer`. */
static enum rtu_fit within_first(const struct burst *burst, size_t outer,
                                 const struct rtu_match *inner)
{
    size_t have = burst->length - outer;

    for (enum pdu_role role = PDU_REQUEST; role <= PDU_REPLY; role++) {
        size_t length = rtu_length(role, burst->bytes + outer, have);

        if (length <= have && holds(outer, length, inner))
            return RTU_WHOLE;
    }
    return rtu_resembles_echo(burst, outer) && holds(outer, burst->expect->echo_length, inner)
               ? RTU_WHOLE
               : RTU_NONE;
}

bool rtu_only_header_damaged(const struct burst *burst, size_t offset, uint8_t function,
                             size_t length, bool counted)
{
    uint8_t unit = burst->expect->request->unit;
    uint8_t frame[RTU_MAX];

    if (length < RTU_MIN || length > RTU_MAX || length > burst->length - offset)
        return false;
    memcpy(frame, burst->bytes + offset, length);
    frame[0] = unit;
    frame[1] = function;
    if (counted)
        frame[2] = (uint8_t)(length - RTU_OVERHEAD - 2);
    return memcmp(frame, burst->bytes + offset, COUNTED_HEADER) != 0 &&
           rtu_verify(rtu_check_of(burst->expect, unit), frame, length);
}

/* Whether it lies in the awaited reply with its whole header wrecked. That shows by its CRC, or by
 * a burst of just its length. */
static enum rtu_fit within_wrecked(const struct burst *burst, const struct rtu_match *inner)
{
    const struct pdu *request = &burst->expect->request->pdu;
    struct reply_shape shape = pdu_reply_shape(request);
    size_t length = shape.length + RTU_OVERHEAD;

    for (size_t outer = 0; outer < inner->offset && shape.counted && length <= RTU_MAX; outer++) {
        if (!holds(outer, length, inner))
            continue;
        if (outer + length > burst->length)
            return incomplete(burst).fit;
        if (burst->length == length ||
            rtu_only_header_damaged(burst, outer, request->bytes[0], length, true))
            return RTU_WHOLE;
    }
    return RTU_NONE;
}

static enum rtu_fit enclosed(const struct burst *burst, size_t lead, const struct rtu_match *inner)
{
    enum rtu_fit fit = within_awaited(burst, inner);

    if (inner->offset <= lead)
        return RTU_NONE;
    /* The last glitch may be a damaged address. */
    for (size_t outer = lead > 0 ? lead - 1 : 0; outer <= lead && fit == RTU_NONE; outer++)
        fit = within_first(burst, outer, inner);
    /* Anyone else's frame is no answer, so there is no harm in taking it as it is. */
    if (fit == RTU_NONE && fit_awaited(burst, inner->offset).fit == RTU_WHOLE)
        fit = within_wrecked(burst, inner);
    return fit;
}

struct rtu_match rtu_find(const struct burst *burst)
{
    size_t lead = frame_glitches(burst->bytes, burst->length);
    /* Some lines put a glitch before every reply. Read as an address, it would cost a silence. */
    bool skip = lead > 0 && lead + 2 <= burst->length && fit_awaited(burst, lead).fit == RTU_WHOLE;

    for (size_t at = skip ? lead : 0; at < burst->length; at++) {
        struct rtu_match match = fit_any(burst, at, at <= lead);

        match.offset = at;
        if (match.fit == RTU_WHOLE && at > 0) {
            enum rtu_fit outer = enclosed(burst, lead, &match);

            if (outer != RTU_NONE)
                match.fit = outer == RTU_OPEN ? RTU_OPEN : RTU_NONE;
        }
        if (match.fit != RTU_NONE)
            return match;
    }
    return (struct rtu_match){.fit = RTU_NONE, .offset = burst->length};
}
