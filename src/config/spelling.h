/* Finds what a misspelt word was meant to be. */
#ifndef RTUGATE_CONFIG_SPELLING_H
#define RTUGATE_CONFIG_SPELLING_H

#include <stddef.h>

/* Start it with just `word` set, and offer every candidate. */
struct spelling {
    const char *word;
    const char *nearest; /* NULL while none is near enough to suggest */
    size_t distance;
};

void spelling_offer(struct spelling *spelling, const char *candidate);

#endif
