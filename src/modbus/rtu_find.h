/* Finds the first good RTU frame in a burst.
 *
 * RTU has no start marker, and USB adapters hide the silences between frames. So every offset is a
 * possible start, and frames end by their length rule and CRC. Register data can itself look like
 * a frame, so a later start never wins while an earlier one may still complete, nor when it lies
 * in the data of a damaged frame. */
#ifndef RTUGATE_MODBUS_RTU_FIND_H
#define RTUGATE_MODBUS_RTU_FIND_H

#include "modbus/frame.h"

enum rtu_fit {
    RTU_NONE,
    RTU_OPEN, /* more bytes, or silence, will tell */
    RTU_WHOLE,
};

struct rtu_match {
    enum rtu_fit fit;
    size_t offset; /* the bytes before it belong to no good frame */
    size_t length;
    enum pdu_role role;
    bool doubtful; /* as in struct frame */
};

/* With RTU_NONE, the offset is the burst's length. An ended burst never gives RTU_OPEN. */
struct rtu_match rtu_find(const struct burst *burst);

/* If the bytes from `offset` start as the awaited normal reply would, but for at most `faults`
 * bytes, the length of that frame or a lower bound. Otherwise 0. */
size_t rtu_awaited_length(const struct burst *burst, size_t offset, unsigned faults);

/* Whether a frame of this length from `offset` has a wrong header, but a CRC that holds once that
 * has the awaited unit, this function and, if `counted`, the right count. */
bool rtu_only_header_damaged(const struct burst *burst, size_t offset, uint8_t function,
                             size_t length, bool counted);

/* Whether the bytes from `offset` are the expected echo with a little damage. */
bool rtu_resembles_echo(const struct burst *burst, size_t offset);

#endif
