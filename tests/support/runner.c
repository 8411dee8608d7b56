/* Runs every test of the program, each in a process of its own, and reports in TAP.
 * Arguments, if any, are parts of the names of the tests to run. */
#include "support/test.h"

#define TESTS_MAX 512
#define PATIENCE_SECONDS 3600

static const TTest *tests[TESTS_MAX];
static size_t test_count;

void test_register(const TTest *test)
{
    if (test_count == TESTS_MAX)
        abort();
    tests[test_count++] = test;
}

int main(int argc, char **argv)
{
    Suite *suite = suite_create("rtugate");
    TCase *all = tcase_create("all");

    for (size_t i = 0; i < test_count; i++) {
        bool chosen = argc == 1;

        for (int j = 1; j < argc; j++)
            chosen = chosen || strstr(tests[i]->name, argv[j]);
        if (chosen)
            tcase_add_test(all, tests[i]);
    }
    tcase_set_timeout(all, PATIENCE_SECONDS);
    suite_add_tcase(suite, all);
    SRunner *runner = srunner_create(suite);

    srunner_set_tap(runner, "-");
    srunner_run_all(runner, CK_SILENT);
    bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;

    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
