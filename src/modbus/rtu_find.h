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

#endif
