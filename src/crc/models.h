/* The catalogue of named CRC models. */
#ifndef RTUGATE_CRC_MODELS_H
#define RTUGATE_CRC_MODELS_H

#include "crc/crc.h"

#define CRC_MODELS_MAX 128

/* The model at `index`, by width and then by name, or NULL past the last. */
const struct crc_model *crc_model_at(size_t index);

/* The model of this name or common alias, in any letter case, or NULL.
 * One model always has the same address. */
const struct crc_model *crc_model_find(const char *name);

/* CRC-16/MODBUS. */
const struct crc_model *crc_model_modbus(void);

/* The engine for a model of this catalogue. Its tables are built at the first call, which must not
 * race with another thread's, and last as long as the process. */
const struct crc *crc_shared(const struct crc_model *model);

#endif
