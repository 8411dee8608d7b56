/* A CRC engine for any model of 1 to 64 bits. It allocates nothing and keeps no global state. */
#ifndef RTUGATE_CRC_CRC_H
#define RTUGATE_CRC_CRC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CRC_MAX_WIDTH 64
#define CRC_NARROW_WIDTH 16
#define CRC_SLICES 16
#define CRC_MAX_SIZE 8 /* bytes */

/* The usual six parameters. `poly` and `init` are unreflected, and `poly` lacks its top bit. */
struct crc_model {
    const char *name;
    unsigned width;
    uint64_t poly;
    uint64_t init;
    bool refin;
    bool refout;
    uint64_t xorout;
};

/* How the bytes of a CRC follow the data. */
enum crc_order {
    CRC_LSB_FIRST,
    CRC_MSB_FIRST,
};

/* A model with its tables. Read-only after crc_init(), so any number of streams can share it. */
struct crc {
    struct crc_model model;
    uint64_t empty; /* the CRC of no bytes */
    bool plain; /* narrow and reflected, so that its register is its value but for the final XOR */
    union {
        uint16_t narrow[CRC_SLICES][256]; /* only these 8 KiB are then touched */
        uint64_t wide[CRC_SLICES][256];
    } tables;
};

/* Whether the width is 1 to 64 and every parameter fits in it. The rest requires that. */
bool crc_model_valid(const struct crc_model *model);

/* The bytes that a CRC of this model takes in a frame. */
size_t crc_size(const struct crc_model *model);

/* The definition, one bit at a time. It needs no table. */
uint64_t crc_bitwise(const struct crc_model *model, const void *data, size_t length);

/* Generates the tables from the polynomial. */
void crc_init(struct crc *crc, const struct crc_model *model);

uint64_t crc_compute(const struct crc *crc, const void *data, size_t length);

/* The CRC of earlier bytes followed by `data`, given the CRC of the earlier bytes alone.
 * For the first chunk of a stream, `previous` is `crc->empty`. */
uint64_t crc_continue(const struct crc *crc, uint64_t previous, const void *data, size_t length);

/* Entry `index` of the table as it is conventionally printed: in the low `width` bits. */
uint64_t crc_table_entry(const struct crc *crc, uint8_t index);

/* Writes the CRC of `length` bytes after them, and returns the new length.
 * `frame` must have room for crc_size() more bytes. */
size_t crc_append(const struct crc *crc, enum crc_order order, uint8_t *frame, size_t length);

/* Writes a value as the crc_size() bytes that follow the data, and returns their number. */
size_t crc_store(const struct crc_model *model, enum crc_order order, uint64_t value,
                 uint8_t *bytes);

/* The value in the last crc_size() bytes of a frame, which must be at least that long. */
uint64_t crc_stored(const struct crc_model *model, enum crc_order order, const uint8_t *frame,
                    size_t length);

/* Whether a frame ends with the CRC of the bytes before it. */
bool crc_verify(const struct crc *crc, enum crc_order order, const uint8_t *frame, size_t length);

/* "lsb-first" or "msb-first". */
const char *crc_order_name(enum crc_order order);

#endif
