#include "tool/hex.h"

#include <string.h>

#include "modbus/ascii.h"

#define SPACES " \t\r\n"

struct reader {
    const char *text;
    const char *at;
    uint8_t *bytes;
    size_t length;
    struct hex_fault *fault;
};

static bool refuse(const struct reader *reader, const char *what)
{
    *reader->fault = (struct hex_fault){(size_t)(reader->at - reader->text) + 1, what};
    return false;
}

/* One or more pairs of digits, with or without 0x before them. */
static bool read_run(struct reader *reader)
{
    if (reader->at[0] == '0' && (reader->at[1] == 'x' || reader->at[1] == 'X'))
        reader->at += 2;
    do {
        int high = ascii_digit(reader->at[0]);

        if (high < 0)
            return refuse(reader, "expected a hex digit");
        int low = ascii_digit(reader->at[1]);

        if (low < 0 && strchr(SPACES ",:]>", reader->at[1]))
            return refuse(reader, "this digit has no partner: a byte takes two");
        reader->at++;
        if (low < 0)
            return refuse(reader, "expected a hex digit");
        reader->at++;
        reader->bytes[reader->length++] = (uint8_t)(high * 16 + low);
    } while (ascii_digit(reader->at[0]) >= 0 && reader->at[1] != 'x' && reader->at[1] != 'X');
    return true;
}

static bool read_group(struct reader *reader)
{
    bool square = *reader->at == '[';

    if (!square && *reader->at != '<')
        return read_run(reader);
    reader->at++;
    if (!read_run(reader))
        return false;
    if (*reader->at != (square ? ']' : '>'))
        return refuse(reader, square ? "expected ]" : "expected >");
    reader->at++;
    return true;
}

bool hex_read(const char *text, uint8_t *bytes, size_t *length, struct hex_fault *fault)
{
    struct reader reader = {.text = text, .at = text + strspn(text, SPACES), .fault = fault};

    reader.bytes = bytes;
    while (*reader.at) {
        if (!read_group(&reader))
            return false;
        reader.at += strspn(reader.at, SPACES);
        if (*reader.at == ',' || *reader.at == ':')
            reader.at += 1 + strspn(reader.at + 1, SPACES);
    }
    *length = reader.length;
    return true;
}

void hex_print(FILE *out, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        fprintf(out, i ? " %02x" : "%02x", bytes[i]);
}
