/* Names and parameters follow the CRC RevEng catalogue. */
#include "crc/models.h"

#include <strings.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* name, width, poly, init, refin, refout, xorout */
static const struct crc_model models[] = {
    {"CRC-8/AUTOSAR", 8, 0x2f, 0xff, false, false, 0xff},
    {"CRC-8/BLUETOOTH", 8, 0xa7, 0x00, true, true, 0x00},
    {"CRC-8/CDMA2000", 8, 0x9b, 0xff, false, false, 0x00},
    {"CRC-8/DARC", 8, 0x39, 0x00, true, true, 0x00},
    {"CRC-8/DVB-S2", 8, 0xd5, 0x00, false, false, 0x00},
    {"CRC-8/GSM-A", 8, 0x1d, 0x00, false, false, 0x00},
    {"CRC-8/GSM-B", 8, 0x49, 0x00, false, false, 0xff},
    {"CRC-8/HITAG", 8, 0x1d, 0xff, false, false, 0x00},
    {"CRC-8/I-432-1", 8, 0x07, 0x00, false, false, 0x55},
    {"CRC-8/I-CODE", 8, 0x1d, 0xfd, false, false, 0x00},
    {"CRC-8/LTE", 8, 0x9b, 0x00, false, false, 0x00},
    {"CRC-8/MAXIM-DOW", 8, 0x31, 0x00, true, true, 0x00},
    {"CRC-8/MIFARE-MAD", 8, 0x1d, 0xc7, false, false, 0x00},
    {"CRC-8/NRSC-5", 8, 0x31, 0xff, false, false, 0x00},
    {"CRC-8/OPENSAFETY", 8, 0x2f, 0x00, false, false, 0x00},
    {"CRC-8/ROHC", 8, 0x07, 0xff, true, true, 0x00},
    {"CRC-8/SAE-J1850", 8, 0x1d, 0xff, false, false, 0xff},
    {"CRC-8/SMBUS", 8, 0x07, 0x00, false, false, 0x00},
    {"CRC-8/TECH-3250", 8, 0x1d, 0xff, true, true, 0x00},
    {"CRC-8/WCDMA", 8, 0x9b, 0x00, true, true, 0x00},
    {"CRC-16/ARC", 16, 0x8005, 0x0000, true, true, 0x0000},
    {"CRC-16/CDMA2000", 16, 0xc867, 0xffff, false, false, 0x0000},
    {"CRC-16/CMS", 16, 0x8005, 0xffff, false, false, 0x0000},
    {"CRC-16/DDS-110", 16, 0x8005, 0x800d, false, false, 0x0000},
    {"CRC-16/DECT-R", 16, 0x0589, 0x0000, false, false, 0x0001},
    {"CRC-16/DECT-X", 16, 0x0589, 0x0000, false, false, 0x0000},
    {"CRC-16/DNP", 16, 0x3d65, 0x0000, true, true, 0xffff},
    {"CRC-16/EN-13757", 16, 0x3d65, 0x0000, false, false, 0xffff},
    {"CRC-16/GENIBUS", 16, 0x1021, 0xffff, false, false, 0xffff},
    {"CRC-16/GSM", 16, 0x1021, 0x0000, false, false, 0xffff},
    {"CRC-16/IBM-3740", 16, 0x1021, 0xffff, false, false, 0x0000},
    {"CRC-16/IBM-SDLC", 16, 0x1021, 0xffff, true, true, 0xffff},
    {"CRC-16/ISO-IEC-14443-3-A", 16, 0x1021, 0xc6c6, true, true, 0x0000},
    {"CRC-16/KERMIT", 16, 0x1021, 0x0000, true, true, 0x0000},
    {"CRC-16/LJ1200", 16, 0x6f63, 0x0000, false, false, 0x0000},
    {"CRC-16/M17", 16, 0x5935, 0xffff, false, false, 0x0000},
    {"CRC-16/MAXIM-DOW", 16, 0x8005, 0x0000, true, true, 0xffff},
    {"CRC-16/MCRF4XX", 16, 0x1021, 0xffff, true, true, 0x0000},
    {"CRC-16/MODBUS", 16, 0x8005, 0xffff, true, true, 0x0000},
    {"CRC-16/NRSC-5", 16, 0x080b, 0xffff, true, true, 0x0000},
    {"CRC-16/OPENSAFETY-A", 16, 0x5935, 0x0000, false, false, 0x0000},
    {"CRC-16/OPENSAFETY-B", 16, 0x755b, 0x0000, false, false, 0x0000},
    {"CRC-16/PROFIBUS", 16, 0x1dcf, 0xffff, false, false, 0xffff},
    {"CRC-16/RIELLO", 16, 0x1021, 0xb2aa, true, true, 0x0000},
    {"CRC-16/SPI-FUJITSU", 16, 0x1021, 0x1d0f, false, false, 0x0000},
    {"CRC-16/T10-DIF", 16, 0x8bb7, 0x0000, false, false, 0x0000},
    {"CRC-16/TELEDISK", 16, 0xa097, 0x0000, false, false, 0x0000},
    {"CRC-16/TMS37157", 16, 0x1021, 0x89ec, true, true, 0x0000},
    {"CRC-16/UMTS", 16, 0x8005, 0x0000, false, false, 0x0000},
    {"CRC-16/USB", 16, 0x8005, 0xffff, true, true, 0xffff},
    {"CRC-16/XMODEM", 16, 0x1021, 0x0000, false, false, 0x0000},
    {"CRC-32/AIXM", 32, 0x814141ab, 0x00000000, false, false, 0x00000000},
    {"CRC-32/AUTOSAR", 32, 0xf4acfb13, 0xffffffff, true, true, 0xffffffff},
    {"CRC-32/BASE91-D", 32, 0xa833982b, 0xffffffff, true, true, 0xffffffff},
    {"CRC-32/BZIP2", 32, 0x04c11db7, 0xffffffff, false, false, 0xffffffff},
    {"CRC-32/CD-ROM-EDC", 32, 0x8001801b, 0x00000000, true, true, 0x00000000},
    {"CRC-32/CKSUM", 32, 0x04c11db7, 0x00000000, false, false, 0xffffffff},
    {"CRC-32/ISCSI", 32, 0x1edc6f41, 0xffffffff, true, true, 0xffffffff},
    {"CRC-32/ISO-HDLC", 32, 0x04c11db7, 0xffffffff, true, true, 0xffffffff},
    {"CRC-32/JAMCRC", 32, 0x04c11db7, 0xffffffff, true, true, 0x00000000},
    {"CRC-32/MEF", 32, 0x741b8cd7, 0xffffffff, true, true, 0x00000000},
    {"CRC-32/MPEG-2", 32, 0x04c11db7, 0xffffffff, false, false, 0x00000000},
    {"CRC-32/XFER", 32, 0x000000af, 0x00000000, false, false, 0x00000000},
    {"CRC-64/ECMA-182", 64, 0x42f0e1eba9ea3693, 0x0000000000000000, false, false,
     0x0000000000000000},
    {"CRC-64/GO-ISO", 64, 0x000000000000001b, UINT64_MAX, true, true, UINT64_MAX},
    {"CRC-64/MS", 64, 0x259c84cba6426349, UINT64_MAX, true, true, 0x0000000000000000},
    {"CRC-64/NVME", 64, 0xad93d23594c93659, UINT64_MAX, true, true, UINT64_MAX},
    {"CRC-64/REDIS", 64, 0xad93d23594c935a9, 0x0000000000000000, true, true, 0x0000000000000000},
    {"CRC-64/WE", 64, 0x42f0e1eba9ea3693, UINT64_MAX, false, false, UINT64_MAX},
    {"CRC-64/XZ", 64, 0x42f0e1eba9ea3693, UINT64_MAX, true, true, UINT64_MAX},
};

_Static_assert(COUNT(models) <= CRC_MODELS_MAX, "raise CRC_MODELS_MAX");

static const struct {
    const char *alias;
    const char *name;
} aliases[] = {
    {"CRC-8/ITU", "CRC-8/I-432-1"},
    {"CRC-8/MAXIM", "CRC-8/MAXIM-DOW"},
    {"CRC-8", "CRC-8/SMBUS"},
    {"CRC-16/LHA", "CRC-16/ARC"},
    {"CRC-16/DARC", "CRC-16/GENIBUS"},
    {"CRC-16/EPC", "CRC-16/GENIBUS"},
    {"CRC-16/EPC-C1G2", "CRC-16/GENIBUS"},
    {"CRC-16/I-CODE", "CRC-16/GENIBUS"},
    {"CRC-16/AUTOSAR", "CRC-16/IBM-3740"},
    {"CRC-16/CCITT-FALSE", "CRC-16/IBM-3740"},
    {"CRC-16/ISO-HDLC", "CRC-16/IBM-SDLC"},
    {"CRC-16/ISO-IEC-14443-3-B", "CRC-16/IBM-SDLC"},
    {"CRC-16/X-25", "CRC-16/IBM-SDLC"},
    {"CRC-16/CCITT", "CRC-16/KERMIT"},
    {"CRC-16/CCITT-TRUE", "CRC-16/KERMIT"},
    {"CRC-16/V-41-LSB", "CRC-16/KERMIT"},
    {"CRC-16/MAXIM", "CRC-16/MAXIM-DOW"},
    {"CRC-16/IEC-61158-2", "CRC-16/PROFIBUS"},
    {"CRC-16/AUG-CCITT", "CRC-16/SPI-FUJITSU"},
    {"CRC-16/BUYPASS", "CRC-16/UMTS"},
    {"CRC-16/VERIFONE", "CRC-16/UMTS"},
    {"CRC-16/ACORN", "CRC-16/XMODEM"},
    {"CRC-16/LTE", "CRC-16/XMODEM"},
    {"CRC-16/V-41-MSB", "CRC-16/XMODEM"},
    {"CRC-32/POSIX", "CRC-32/CKSUM"},
    {"CRC-32C", "CRC-32/ISCSI"},
    {"CRC-32", "CRC-32/ISO-HDLC"},
    {"CRC-64", "CRC-64/ECMA-182"},
    {"MODBUS", "CRC-16/MODBUS"},
    {"ARC", "CRC-16/ARC"},
    {"KERMIT", "CRC-16/KERMIT"},
    {"X-25", "CRC-16/IBM-SDLC"},
    {"XMODEM", "CRC-16/XMODEM"},
};

const struct crc_model *crc_model_at(size_t index)
{
    return index < COUNT(models) ? &models[index] : NULL;
}

const struct crc_model *crc_model_find(const char *name)
{
    for (size_t i = 0; i < COUNT(aliases); i++) {
        if (strcasecmp(name, aliases[i].alias) == 0)
            name = aliases[i].name;
    }
    for (size_t i = 0; i < COUNT(models); i++) {
        if (strcasecmp(name, models[i].name) == 0)
            return &models[i];
    }
    return NULL;
}

const struct crc_model *crc_model_modbus(void)
{
    static const struct crc_model *modbus;

    if (!modbus)
        modbus = crc_model_find("CRC-16/MODBUS");
    return modbus;
}

const struct crc *crc_shared(const struct crc_model *model)
{
    /* Zeroed pages take no memory until they are written, so only the models in use cost any. */
    static struct crc engines[COUNT(models)];
    struct crc *engine = &engines[model - models];

    if (engine->model.width == 0)
        crc_init(engine, model);
    return engine;
}
