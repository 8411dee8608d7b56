/* Preloaded into the daemon, this gives a pseudo-terminal a driver's error counters. Each reading
 * has two more parity errors and one more overrun than the last. */
#include <linux/serial.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int fd, unsigned long request, ...)
{
    static struct serial_icounter_struct counts = {.parity = 100, .frame = 100};
    va_list arguments;

    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);

    va_end(arguments);
    if (request != TIOCGICOUNT)
        return (int)syscall(SYS_ioctl, fd, request, argument);
    counts.parity += 2;
    counts.buf_overrun++;
    *(struct serial_icounter_struct *)argument = counts;
    return 0;
}
