/* notify.h for a build without libsystemd. */
#include "daemon/notify.h"

void notify_open(void (*summarise)(void *owner, char *text, size_t size), void *owner)
{
    (void)summarise;
    (void)owner;
}

void notify_close(void)
{
}

void notify_ready(void)
{
}

void notify_reloading(void)
{
}

void notify_stopping(void)
{
}

void notify_changed(void)
{
}

int notify_socket(size_t index, const char **name)
{
    (void)index;
    (void)name;
    return -1;
}
