/* What a bus remembers of one unit: the replies that it still owes, and whether it is alive. */
#ifndef RTUGATE_GATEWAY_UNIT_H
#define RTUGATE_GATEWAY_UNIT_H

#include "modbus/nanos.h"
#include "modbus/pdu.h"

#define UNIT_IGNORED_MAX 64

/* A read that a unit did not answer. */
struct ignored {
    uint32_t digest;
    nanos tried_at;
    nanos refused_at; /* when it last got 0B without a try */
};

/* All zeros is a unit that has not been asked yet. */
struct unit {
    struct pdu asked;   /* the request last sent */
    unsigned owed;      /* transmissions of it that may yet be answered, */
    nanos guard_until;  /* up to this time */
    nanos repeat_until; /* when the guard of the first of them ends */
    bool replied;       /* to the last of them, or to one before it */

    unsigned unanswered; /* requests in a row */
    bool offline;
    nanos probe_at;
    nanos probe_interval;
    nanos yield_until; /* the probe that is due is being kept for another read; 0 if not */
    size_t ignored_count;
    struct ignored ignored[UNIT_IGNORED_MAX]; /* the latest ones */
};

/* RTU has no transaction id, so a late reply could pass for the answer to the next request. */
static inline bool unit_guarded(const struct unit *unit, nanos now)
{
    return unit->owed > 0 && now < unit->guard_until;
}

/* Whether a late reply would be a right answer to this request too. One write's reply does not
 * confirm the next, even of the same value. */
bool unit_may_repeat(const struct unit *unit, const struct pdu *request, nanos now);

void unit_note_sent(struct unit *unit, const struct pdu *request, nanos guard_until, nanos now);

/* One transmission has certainly had its reply. */
void unit_note_reply(struct unit *unit);

/* It sent something in answer, good or not. Returns whether that brings it back online. */
bool unit_note_alive(struct unit *unit);

/* It ignored a request, retries and all. Returns whether that takes it offline. */
bool unit_note_silent(struct unit *unit, const struct pdu *request, nanos now);

enum read_verdict {
    READ_REFUSE,
    READ_PROBE,
    READ_UNTRIED, /* it has not ignored this read lately */
};

/* What to do with a read for an offline unit. */
enum read_verdict unit_judge_read(struct unit *unit, const struct pdu *read, nanos now);

/* Makes the next probe due, as when its silence may have been the port's fault. */
void unit_probe_now(struct unit *unit);

/* A hash for telling PDUs apart. */
uint32_t unit_digest(const struct pdu *pdu);

#endif
