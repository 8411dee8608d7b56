/* Hex as people paste it: 01 03, 0103, 0x01,0x03, 01:03, [01][03] or <01><03>. */
#ifndef RTUGATE_TOOL_HEX_H
#define RTUGATE_TOOL_HEX_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

struct hex_fault {
    size_t position; /* of the character, from 1 */
    const char *what;
};

/* `bytes` needs room for half the text's length. */
bool hex_read(const char *text, uint8_t *bytes, size_t *length, struct hex_fault *fault);

/* With a space between the bytes. */
void hex_print(FILE *out, const uint8_t *bytes, size_t length);

#endif
