#include "modbus/rtu.h"

#include <string.h>

#include "crc/models.h"

struct rtu_check rtu_standard_check(void)
{
    return (struct rtu_check){crc_shared(crc_model_modbus()), CRC_LSB_FIRST};
}

struct rtu_check rtu_check_of(const struct expectation *expect, uint8_t unit)
{
    return expect->check_of ? expect->check_of(expect->context, unit) : rtu_standard_check();
}

size_t rtu_encode(struct rtu_check check, const struct message *message, uint8_t *frame)
{
    frame[0] = message->unit;
    memcpy(frame + 1, message->pdu.bytes, message->pdu.length);
    return crc_append(check.crc, check.order, frame, 1 + (size_t)message->pdu.length);
}

bool rtu_verify(struct rtu_check check, const uint8_t *frame, size_t length)
{
    return length >= RTU_MIN && length <= RTU_MAX &&
           crc_verify(check.crc, check.order, frame, length);
}

size_t rtu_length(enum pdu_role role, const uint8_t *frame, size_t have)
{
    size_t length = pdu_length(role, frame + 1, have - 1);

    if (length == PDU_NO_RULE || !pdu_plausible(role, frame + 1, have - 1))
        return 0;
    return length + RTU_OVERHEAD;
}

bool rtu_starts_with_request(const uint8_t *bytes, size_t length)
{
    size_t needed = length >= RTU_MIN ? rtu_length(PDU_REQUEST, bytes, length) : 0;

    return needed <= length && rtu_verify(rtu_standard_check(), bytes, needed);
}
