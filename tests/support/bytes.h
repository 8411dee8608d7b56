/* Bytes written as text. Hex pairs are bytes; (...) is followed by its CRC-16/MODBUS, and {...} by
 * that CRC with one bit flipped; 'text' is itself; 00*12 is twelve zeros. Brackets may nest. */
#ifndef RTUGATE_TESTS_BYTES_H
#define RTUGATE_TESTS_BYTES_H

#include "modbus/pdu.h"

#define BYTES_MAX 1024

struct bytes {
    size_t length;
    uint8_t data[BYTES_MAX];
};

struct bytes bytes_of(const char *text);
struct pdu pdu_of(const char *text);

/* CRC-16/MODBUS as the specification words it, sharing no code with the engine. */
unsigned reference_crc(const uint8_t *data, size_t length);

void assert_bytes(const uint8_t *data, size_t length, const char *expected);

#endif
