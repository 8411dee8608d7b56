#include "io/clock.h"

#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#include "gateway/list.h"

static nanos read_clock(clockid_t clock)
{
    struct timespec time;

    clock_gettime(clock, &time);
    return (nanos)time.tv_sec * SECOND + time.tv_nsec;
}

nanos clock_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

nanos clock_wall(void)
{
    return read_clock(CLOCK_REALTIME);
}

static void on_expiry(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct alarm *alarm = CONTAINER_OF(watcher, struct alarm, watcher);
    uint64_t expiries = 0;

    (void)loop;
    (void)events;
    /* Nothing is there to read if the alarm was set again since it expired. */
    if (read(watcher->fd, &expiries, sizeof(expiries)) <= 0)
        return;
    alarm->deadline = NEVER;
    alarm->ring(alarm);
}

bool alarm_open(struct alarm *alarm, void (*ring)(struct alarm *alarm))
{
    int fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);

    *alarm = (struct alarm){.deadline = NEVER, .ring = ring};
    if (fd < 0)
        return false;
    ev_io_init(&alarm->watcher, on_expiry, fd, EV_READ);
    ev_io_start(EV_DEFAULT, &alarm->watcher);
    return true;
}

void alarm_close(struct alarm *alarm)
{
    if (!ev_is_active(&alarm->watcher))
        return;
    ev_io_stop(EV_DEFAULT, &alarm->watcher);
    close(alarm->watcher.fd);
}

void alarm_set(struct alarm *alarm, nanos deadline)
{
    struct itimerspec setting = {0};

    deadline = nanos_min(nanos_max(deadline, 1), NEVER);
    if (deadline == alarm->deadline)
        return;
    if (deadline < NEVER) {
        setting.it_value.tv_sec = (time_t)(deadline / SECOND);
        setting.it_value.tv_nsec = (long)(deadline % SECOND);
    }
    alarm->deadline = deadline;
    timerfd_settime(alarm->watcher.fd, TFD_TIMER_ABSTIME, &setting, NULL);
}

void timer_restart(ev_timer *timer, nanos delay)
{
    ev_timer_stop(EV_DEFAULT, timer);
    ev_timer_set(timer, nanos_to_seconds(nanos_max(delay, 0)), 0);
    ev_timer_start(EV_DEFAULT, timer);
}
