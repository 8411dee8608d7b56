/* TEST(name) { ... } defines a Check test and adds it to its program. */
#ifndef RTUGATE_TESTS_TEST_H
#define RTUGATE_TESTS_TEST_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef WITHOUT_CHECK
#include "support/bare.h"
#else
#include <check.h>
#endif

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

void test_register(const TTest *test);

#define TEST(name)                                                 \
    static const TTest *name;                                      \
    __attribute__((constructor)) static void register_##name(void) \
    {                                                              \
        test_register(name);                                       \
    }                                                              \
    START_TEST(name)

#endif
