#include "support/bytes.h"

#include <stdio.h>

#include "support/test.h"

unsigned reference_crc(const uint8_t *data, size_t length)
{
    unsigned crc = 0xffff;

    for (size_t i = 0; i < 8 * length; i++) {
        crc ^= i % 8 ? 0U : data[i / 8];
        crc = crc & 1 ? crc >> 1 ^ 0xa001 : crc >> 1;
    }
    return crc;
}

static void add(struct bytes *bytes, unsigned long byte)
{
    if (bytes->length == BYTES_MAX)
        abort();
    bytes->data[bytes->length++] = (uint8_t)byte;
}

/* Reads one byte and any repetition, and returns its last character. */
static const char *add_run(struct bytes *bytes, const char *text)
{
    unsigned long byte = strtoul((char[]){text[0], text[1], '\0'}, NULL, 16);
    char *end = NULL;

    for (unsigned long count = text[2] == '*' ? strtoul(text + 3, &end, 10) : 1; count > 0; count--)
        add(bytes, byte);
    return end ? end - 1 : text + 1;
}

struct bytes bytes_of(const char *text)
{
    struct bytes bytes = {0};
    size_t starts[8] = {0};
    size_t depth = 0;

    for (; *text; text++) {
        if (*text == '(' || *text == '{') {
            starts[depth++] = bytes.length;
        } else if ((*text == ')' || *text == '}') && depth > 0) {
            size_t start = starts[--depth];
            unsigned crc = reference_crc(bytes.data + start, bytes.length - start) ^ (*text == '}');

            add(&bytes, crc & 0xff);
            add(&bytes, crc >> 8);
        } else if (*text == '\'') {
            while (*++text != '\'')
                add(&bytes, (unsigned char)*text);
        } else if (*text != ' ') {
            text = add_run(&bytes, text);
        }
    }
    return bytes;
}

struct pdu pdu_of(const char *text)
{
    struct bytes bytes = bytes_of(text);
    struct pdu pdu = {0};

    pdu_set(&pdu, bytes.data, bytes.length);
    return pdu;
}

void assert_bytes(const uint8_t *data, size_t length, const char *expected)
{
    struct bytes wanted = bytes_of(expected);
    bool same = length == wanted.length && memcmp(data, wanted.data, length) == 0;
    char got[3 * 40 + 1] = "";

    for (size_t i = 0; i < length && i < 40; i++)
        snprintf(got + 3 * i, 4, " %02x", data[i]);
    ck_assert_msg(same, "expected %s, got%s", expected, got);
}
