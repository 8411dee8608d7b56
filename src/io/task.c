#include "io/task.h"

#include <ev.h>

static struct link scheduled = {&scheduled, &scheduled};
static ev_prepare before_sleep;

void task_run_all(void)
{
    while (!list_empty(&scheduled)) {
        struct task *task = CONTAINER_OF(scheduled.next, struct task, link);

        list_remove(&task->link);
        task->run(task);
    }
    ev_prepare_stop(EV_DEFAULT, &before_sleep);
}

static void on_prepare(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    (void)loop;
    (void)watcher;
    (void)events;
    task_run_all();
}

void task_init(struct task *task, void (*run)(struct task *task))
{
    list_init(&task->link);
    task->run = run;
}

void task_schedule(struct task *task)
{
    if (list_empty(&task->link))
        list_append(&scheduled, &task->link);
    if (!ev_is_active(&before_sleep)) {
        ev_prepare_init(&before_sleep, on_prepare);
        ev_prepare_start(EV_DEFAULT, &before_sleep);
    }
}

void task_cancel(struct task *task)
{
    list_remove(&task->link);
}
