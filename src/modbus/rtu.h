/* One RTU frame: unit, PDU and CRC (Serial Line V1.02, 2.5.1). */
#ifndef RTUGATE_MODBUS_RTU_H
#define RTUGATE_MODBUS_RTU_H

#include "modbus/frame.h"

#define RTU_CRC_SIZE 2
#define RTU_OVERHEAD 3 /* the unit and the CRC */
#define RTU_MIN 4
#define RTU_MAX 256
#define RTU_EXCEPTION_LENGTH 5

/* CRC-16/MODBUS, low byte first. */
struct rtu_check rtu_standard_check(void);

struct rtu_check rtu_check_of(const struct expectation *expect, uint8_t unit);

/* Writes at most RTU_MAX bytes, and returns their number. */
size_t rtu_encode(struct rtu_check check, const struct message *message, uint8_t *frame);

/* Whether the bytes have a legal length and end with their CRC. */
bool rtu_verify(struct rtu_check check, const uint8_t *frame, size_t length);

/* The length that the rules give the frame that starts with these `have` bytes, at least two, as
 * pdu_length() does. It is 0 if there is no rule, or the start is not plausible. */
size_t rtu_length(enum pdu_role role, const uint8_t *frame, size_t have);

/* Whether the bytes start with a whole request that has a length rule and the standard CRC. */
bool rtu_starts_with_request(const uint8_t *bytes, size_t length);

#endif
