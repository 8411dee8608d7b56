/* runner.c for a build WITHOUT_CHECK. */
#include <sys/wait.h>
#include <unistd.h>

#include "support/test.h"

static const TTest *tests[512];
static size_t test_count;

void test_register(const TTest *test)
{
    if (test_count == COUNT(tests))
        abort();
    tests[test_count++] = test;
}

int main(void)
{
    bool all_passed = test_count > 0;

    printf("1..%zu\n", test_count);
    for (size_t i = 0; i < test_count; i++) {
        int status = -1;

        fflush(stdout);
        pid_t child = fork();

        if (child == 0) {
            tests[i]->run();
            exit(EXIT_SUCCESS);
        }
        waitpid(child, &status, 0);
        printf("%s %zu - %s\n", status == 0 ? "ok" : "not ok", i + 1, tests[i]->name);
        all_passed = all_passed && status == 0;
    }
    return all_passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
