/* Each other .c file here is one libFuzzer target. `run` builds and runs them. */
#ifndef RTUGATE_TESTS_FUZZ_H
#define RTUGATE_TESTS_FUZZ_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "modbus/rtu.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(holds) ((holds) ? (void)0 : abort())

struct input {
    const uint8_t *data;
    size_t size;
};

/* Zeros once it has run out. */
static inline uint8_t take_byte(struct input *input)
{
    if (input->size == 0)
        return 0;
    input->size--;
    return *input->data++;
}

/* A counted run of bytes. Half get a good CRC, which the fuzzer would hardly find by itself. */
static inline size_t take_run(struct input *input, uint8_t run[RTU_MAX + 2])
{
    struct rtu_check check = rtu_standard_check();
    uint8_t sealed = take_byte(input) & 1;
    size_t length = take_byte(input);

    length = length < input->size ? length : input->size;
    for (size_t i = 0; i < length; i++)
        run[i] = take_byte(input);
    return sealed ? crc_append(check.crc, check.order, run, length) : length;
}

/* Whether the next run is a well-formed request. */
static inline bool take_request(struct input *input, struct message *request)
{
    uint8_t run[RTU_MAX + 2];

    *request = (struct message){.unit = take_byte(input) % 4};
    size_t length = take_run(input, run);

    pdu_set(&request->pdu, run, length < PDU_MAX ? length : PDU_MAX);
    return pdu_well_formed(PDU_REQUEST, &request->pdu);
}

/* The path of a file in memory that holds the input. */
static inline char *as_file(const uint8_t *data, size_t size)
{
    static char path[32];
    static int fd = -1;

    if (fd < 0)
        fd = memfd_create("input", 0);
    REQUIRE(ftruncate(fd, 0) == 0 && pwrite(fd, data, size, 0) == (ssize_t)size);
    snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
    return path;
}

#endif
