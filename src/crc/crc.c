/* The table forms keep the register where its next input byte is cheapest to reach: reflected in
 * the low bits of a word, or most significant bit first in the high bits. Neither then depends on
 * the width, even below 8 bits. */
#include "crc/crc.h"

static uint64_t width_mask(unsigned width)
{
    return UINT64_MAX >> (CRC_MAX_WIDTH - width);
}

static uint64_t reflect(uint64_t value, unsigned width)
{
    uint64_t reflected = 0;

    for (unsigned bit = 0; bit < width; bit++)
        reflected = reflected << 1 | (value >> bit & 1);
    return reflected;
}

bool crc_model_valid(const struct crc_model *model)
{
    return model->width >= 1 && model->width <= CRC_MAX_WIDTH &&
           (model->poly | model->init | model->xorout) <= width_mask(model->width);
}

size_t crc_size(const struct crc_model *model)
{
    return (model->width + 7) / 8;
}

uint64_t crc_bitwise(const struct crc_model *model, const void *data, size_t length)
{
    const uint8_t *bytes = data;
    uint64_t reg = model->init;

    for (size_t i = 0; i < length; i++) {
        for (unsigned bit = 0; bit < 8; bit++) {
            uint64_t input = (uint64_t)bytes[i] >> (model->refin ? bit : 7 - bit);
            uint64_t feedback = (reg >> (model->width - 1) ^ input) & 1;

            reg = reg << 1 ^ (feedback ? model->poly : 0);
        }
    }
    reg &= width_mask(model->width);
    return (model->refout ? reflect(reg, model->width) : reg) ^ model->xorout;
}

static uint64_t reflected_entry(uint64_t poly, uint64_t byte)
{
    uint64_t reg = byte;

    for (int bit = 0; bit < 8; bit++)
        reg = reg >> 1 ^ (reg & 1 ? poly : 0);
    return reg;
}

static uint64_t msb_first_entry(uint64_t poly, uint64_t byte)
{
    uint64_t reg = byte << 56;

    for (int bit = 0; bit < 8; bit++)
        reg = reg << 1 ^ (reg >> 63 ? poly : 0);
    return reg;
}

void crc_init(struct crc *crc, const struct crc_model *model)
{
    uint64_t poly = model->refin ? reflect(model->poly, model->width)
                                 : model->poly << (CRC_MAX_WIDTH - model->width);

    crc->model = *model;
    crc->empty = crc_bitwise(model, NULL, 0);
    for (unsigned byte = 0; byte < 256; byte++)
        crc->table[byte] = model->refin ? reflected_entry(poly, byte) : msb_first_entry(poly, byte);
}

static uint64_t register_from_value(const struct crc_model *model, uint64_t value)
{
    uint64_t reg = value ^ model->xorout;

    if (model->refin != model->refout)
        reg = reflect(reg, model->width);
    return model->refin ? reg : reg << (CRC_MAX_WIDTH - model->width);
}

static uint64_t value_from_register(const struct crc_model *model, uint64_t reg)
{
    uint64_t value = model->refin ? reg : reg >> (CRC_MAX_WIDTH - model->width);

    if (model->refin != model->refout)
        value = reflect(value, model->width);
    return value ^ model->xorout;
}

uint64_t crc_continue(const struct crc *crc, uint64_t previous, const void *data, size_t length)
{
    const uint8_t *bytes = data;
    uint64_t reg = register_from_value(&crc->model, previous);

    if (crc->model.refin) {
        for (size_t i = 0; i < length; i++)
            reg = reg >> 8 ^ crc->table[(reg ^ bytes[i]) & 0xff];
    } else {
        for (size_t i = 0; i < length; i++)
            reg = reg << 8 ^ crc->table[reg >> 56 ^ bytes[i]];
    }
    return value_from_register(&crc->model, reg);
}

uint64_t crc_compute(const struct crc *crc, const void *data, size_t length)
{
    return crc_continue(crc, crc->empty, data, length);
}

uint64_t crc_table_entry(const struct crc *crc, uint8_t index)
{
    uint64_t entry = crc->table[index];

    return crc->model.refin ? entry : entry >> (CRC_MAX_WIDTH - crc->model.width);
}

/* The place of the CRC's byte `index`, as a shift from the lowest. */
static size_t byte_shift(enum crc_order order, size_t size, size_t index)
{
    return 8 * (order == CRC_LSB_FIRST ? index : size - 1 - index);
}

size_t crc_store(const struct crc_model *model, enum crc_order order, uint64_t value,
                 uint8_t *bytes)
{
    size_t size = crc_size(model);

    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(value >> byte_shift(order, size, i));
    return size;
}

size_t crc_append(const struct crc *crc, enum crc_order order, uint8_t *frame, size_t length)
{
    return length + crc_store(&crc->model, order, crc_compute(crc, frame, length), frame + length);
}

uint64_t crc_stored(const struct crc_model *model, enum crc_order order, const uint8_t *frame,
                    size_t length)
{
    size_t size = crc_size(model);
    uint64_t value = 0;

    for (size_t i = 0; i < size; i++)
        value |= (uint64_t)frame[length - size + i] << byte_shift(order, size, i);
    return value;
}

bool crc_verify(const struct crc *crc, enum crc_order order, const uint8_t *frame, size_t length)
{
    size_t size = crc_size(&crc->model);

    return length >= size &&
           crc_compute(crc, frame, length - size) == crc_stored(&crc->model, order, frame, length);
}

const char *crc_order_name(enum crc_order order)
{
    return order == CRC_LSB_FIRST ? "lsb-first" : "msb-first";
}
