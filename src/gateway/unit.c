#include "gateway/unit.h"

#define UNANSWERED_TO_OFFLINE 3
#define PROBE_FIRST SECOND
#define PROBE_LONGEST (10 * SECOND)
#define PROBE_YIELD SECOND
#define RIVAL_RECENT (5 * SECOND)
#define IGNORED_FOR (60 * SECOND)

/* FNV-1a. */
uint32_t unit_digest(const struct pdu *pdu)
{
    uint32_t digest = 2166136261U;

    for (size_t i = 0; i < pdu->length; i++)
        digest = (digest ^ pdu->bytes[i]) * 16777619U;
    return digest;
}

static size_t ignored_count(const struct unit *unit)
{
    return unit->ignored_count < UNIT_IGNORED_MAX ? unit->ignored_count : UNIT_IGNORED_MAX;
}

static struct ignored *find_ignored(struct unit *unit, const struct pdu *request)
{
    for (size_t i = 0; i < ignored_count(unit); i++) {
        if (unit->ignored[i].digest == unit_digest(request))
            return &unit->ignored[i];
    }
    return NULL;
}

bool unit_may_repeat(const struct unit *unit, const struct pdu *request, nanos now)
{
    /* Each repeat renews the guard, so after one lost reply a steady poll would keep it up for
     * ever, with every answer perhaps one behind. One pause settles it. */
    return pdu_equal(&unit->asked, request) && pdu_is_read(request) &&
           (!unit->replied || now < unit->repeat_until);
}

void unit_note_sent(struct unit *unit, const struct pdu *request, nanos guard_until, nanos now)
{
    if (!unit_guarded(unit, now)) {
        unit->owed = 0;
        unit->repeat_until = guard_until;
    }
    unit->owed++;
    unit->replied = false;
    unit->guard_until = guard_until;
    pdu_set(&unit->asked, request->bytes, request->length);
    /* One probe at a time: the silence that follows sets the time of the next. */
    if (unit->offline && find_ignored(unit, request))
        unit->probe_at = now + PROBE_LONGEST;
}

void unit_note_reply(struct unit *unit)
{
    unit->replied = true;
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

static void schedule_probe(struct unit *unit, nanos interval, nanos now)
{
    unit->probe_interval = nanos_min(interval, PROBE_LONGEST);
    unit->probe_at = now + unit->probe_interval;
    unit->yield_until = 0;
}

bool unit_note_silent(struct unit *unit, const struct pdu *request, nanos now)
{
    struct ignored *ignored = find_ignored(unit, request);

    if (ignored && unit->offline)
        schedule_probe(unit, 2 * unit->probe_interval, now);
    if (!ignored && pdu_is_read(request))
        ignored = &unit->ignored[unit->ignored_count++ % UNIT_IGNORED_MAX];
    if (ignored)
        *ignored = (struct ignored){unit_digest(request), now, LONG_AGO};
    if (unit->offline || ++unit->unanswered < UNANSWERED_TO_OFFLINE)
        return false;
    unit->offline = true;
    schedule_probe(unit, PROBE_FIRST, now);
    return true;
}

/* Whether a read that is still being asked has gone longer without a try. */
static bool has_rival(const struct unit *unit, const struct ignored *read, nanos now)
{
    for (size_t i = 0; i < ignored_count(unit); i++) {
        if (unit->ignored[i].tried_at < read->tried_at &&
            unit->ignored[i].refused_at >= now - RIVAL_RECENT)
            return true;
    }
    return false;
}

/* The reads take turns at the probe. Otherwise one that the unit always ignores, first in a polling
 * cycle, would keep it offline for ever. */
enum read_verdict unit_judge_read(struct unit *unit, const struct pdu *read, nanos now)
{
    struct ignored *ignored = find_ignored(unit, read);

    if (!ignored)
        return READ_UNTRIED;
    if (now >= unit->probe_at) {
        if (!has_rival(unit, ignored, now) || (unit->yield_until && now >= unit->yield_until))
            return READ_PROBE;
        unit->yield_until = unit->yield_until ? unit->yield_until : now + PROBE_YIELD;
    }
    ignored->refused_at = now;
    return now - ignored->tried_at >= IGNORED_FOR ? READ_UNTRIED : READ_REFUSE;
}

void unit_probe_now(struct unit *unit)
{
    unit->probe_at = LONG_AGO;
    unit->probe_interval = PROBE_FIRST;
}
