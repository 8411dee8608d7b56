/* What the daemon and systemd tell each other. Outside systemd, or built without libsystemd, these
 * do nothing. */
#ifndef RTUGATE_DAEMON_NOTIFY_H
#define RTUGATE_DAEMON_NOTIFY_H

#include <stddef.h>

/* Collects the sockets passed in, and feeds the watchdog from the loop. `summarise` writes the line
 * for `systemctl status`. */
void notify_open(void (*summarise)(void *owner, char *text, size_t size), void *owner);
void notify_close(void);

void notify_ready(void);
void notify_reloading(void);
void notify_stopping(void);

/* The summary may have changed. It is sent soon, once for many calls. */
void notify_changed(void);

/* The listening socket at `index` and its name, or -1 past the last. */
int notify_socket(size_t index, const char **name);

#endif
