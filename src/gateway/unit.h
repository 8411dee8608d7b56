/* What a bus remembers of one unit: the replies that it still owes, and whether it is alive. */
#ifndef RTUGATE_GATEWAY_UNIT_H
#define RTUGATE_GATEWAY_UNIT_H

#include "modbus/nanos.h"
#include "modbus/pdu.h"

#define UNIT_IGNORED_MAX 64

/* All zeros is a unit that has not been asked yet. */
struct unit {
    struct pdu asked;  /* the request last sent */
    unsigned owed;     /* transmissions of it that may yet be answered, */
    nanos guard_until; /* up to this time */

    unsigned unanswered; /* requests in a row */
    bool offline;
    nanos probe_at;
    nanos probe_interval;
    size_t ignored_count;
    uint32_t ignored[UNIT_IGNORED_MAX]; /* digests of the latest reads that it did not answer */
};

/* RTU has no transaction id, so a late reply could pass for the answer to the next request. */
static inline bool unit_guarded(const struct unit *unit, nanos now)
{
    return unit->owed > 0 && now < unit->guard_until;
}

/* Whether a late reply would be a right answer to this request too. One write's reply does not
 * confirm the next, even of the same value. */
bool unit_may_repeat(const struct unit *unit, const struct pdu *request);

void unit_note_sent(struct unit *unit, const struct pdu *request, nanos guard_until, nanos now);

/* One transmission has certainly had its reply. */
void unit_note_reply(struct unit *unit);

/* It sent something in answer, good or not. Returns whether that brings it back online. */
bool unit_note_alive(struct unit *unit);

/* It ignored a request, retries and all. Returns whether that takes it offline. */
bool unit_note_silent(struct unit *unit, const struct pdu *request, nanos now);

/* Whether it is offline, and has ignored this read before. */
bool unit_ignores(const struct unit *unit, const struct pdu *request);

/* Makes the next probe due, as when its silence may have been the port's fault. */
void unit_probe_now(struct unit *unit);

/* A hash for telling PDUs apart. */
uint32_t unit_digest(const struct pdu *pdu);

#endif
