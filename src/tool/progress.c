#include "tool/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "io/clock.h"

#define WIDTH 24

struct progress progress_start(size_t total)
{
    return (struct progress){.total = total, .began = clock_now()};
}

void progress_step(struct progress *progress, const char *label)
{
    size_t done = progress->done++;
    char bar[WIDTH + 1] = "";

    if (!isatty(STDERR_FILENO))
        return;
    for (size_t i = 0; i < WIDTH; i++)
        bar[i] = i < WIDTH * done / progress->total ? '#' : '.';
    fprintf(stderr, "\r[%s] %3zu%%  %s", bar, 100 * done / progress->total, label);
    if (done > 0) {
        nanos left =
            (clock_now() - progress->began) / (nanos)done * (nanos)(progress->total - done);

        fprintf(stderr, ", %d:%02d left", (int)(left / SECOND / 60), (int)(left / SECOND % 60));
    }
    fputs("\033[K", stderr);
}

void progress_clear(void)
{
    if (isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
}
