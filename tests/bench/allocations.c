/* Preloaded into the daemon, this counts its allocations in the file on descriptor 100. */
#include <stdlib.h>
#include <sys/mman.h>

/* glibc's own names for the functions that these stand before. */
void *real_malloc(size_t size) __asm__("__libc_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *real_realloc(void *old, size_t size) __asm__("__libc_realloc");

static void count(void)
{
    static long *counter;

    if (!counter)
        counter = mmap(NULL, sizeof(*counter), PROT_READ | PROT_WRITE, MAP_SHARED, 100, 0);
    ++*counter;
}

void *malloc(size_t size)
{
    count();
    return real_malloc(size);
}

void *calloc(size_t nmemb, size_t size)
{
    count();
    return real_calloc(nmemb, size);
}

void *realloc(void *ptr, size_t size)
{
    count();
    return real_realloc(ptr, size);
}
