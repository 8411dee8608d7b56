#include "io/thread.h"

#include <pthread.h>
#include <signal.h>

int thread_spawn(void *(*job)(void *argument), void *argument)
{
    sigset_t all;
    sigset_t before;
    pthread_t thread;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&thread, NULL, job, argument);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!error)
        pthread_detach(thread);
    return error;
}
