#include "gateway/unit.h"

#define UNANSWERED_TO_OFFLINE 3
#define PROBE_FIRST SECOND
#define PROBE_LONGEST (10 * SECOND)

bool unit_may_repeat(const struct unit *unit, const struct pdu *request)
{
    return pdu_equal(&unit->asked, request) && pdu_is_read(request);
}

void unit_note_sent(struct unit *unit, const struct pdu *request, nanos guard_until, nanos now)
{
    unit->owed = unit_guarded(unit, now) ? unit->owed + 1 : 1;
    unit->guard_until = guard_until;
    pdu_set(&unit->asked, request->bytes, request->length);
    /* One probe at a time: the silence that follows sets the time of the next. */
    if (unit_ignores(unit, request))
        unit->probe_at = now + PROBE_LONGEST;
}

void unit_note_reply(struct unit *unit)
{
    if (unit->owed > 0)
        unit->owed--;
}

bool unit_note_alive(struct unit *unit)
{
    bool was_offline = unit->offline;

    unit->offline = false;
    unit->unanswered = 0;
    unit->ignored_count = 0;
    return was_offline;
}

/* FNV-1a. */
uint32_t unit_digest(const struct pdu *pdu)
{
    uint32_t digest = 2166136261U;

    for (size_t i = 0; i < pdu->length; i++)
        digest = (digest ^ pdu->bytes[i]) * 16777619U;
    return digest;
}

static bool has_ignored(const struct unit *unit, const struct pdu *request)
{
    uint32_t digest = unit_digest(request);

    for (size_t i = 0; i < unit->ignored_count && i < UNIT_IGNORED_MAX; i++) {
        if (unit->ignored[i] == digest)
            return true;
    }
    return false;
}

bool unit_note_silent(struct unit *unit, const struct pdu *request, nanos now)
{
    if (unit_ignores(unit, request)) {
        unit->probe_interval = nanos_min(2 * unit->probe_interval, PROBE_LONGEST);
        unit->probe_at = now + unit->probe_interval;
    } else if (pdu_is_read(request) && !has_ignored(unit, request)) {
        unit->ignored[unit->ignored_count++ % UNIT_IGNORED_MAX] = unit_digest(request);
    }
    if (unit->offline || ++unit->unanswered < UNANSWERED_TO_OFFLINE)
        return false;
    unit->offline = true;
    unit->probe_interval = PROBE_FIRST;
    unit->probe_at = now + PROBE_FIRST;
    return true;
}

bool unit_ignores(const struct unit *unit, const struct pdu *request)
{
    return unit->offline && pdu_is_read(request) && has_ignored(unit, request);
}

void unit_probe_now(struct unit *unit)
{
    unit->probe_at = LONG_AGO;
    unit->probe_interval = PROBE_FIRST;
}
