/* Usage: bench-driver RTUGATED [PEER]. A peer named mbusd gets its own flags; any other, ours. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "bench/bench.h"

#define DURATION (3 * SECOND)
#define MBUSD_DEFAULT_PAUSE 100

static const char *ours;

void die(const char *what)
{
    fprintf(stderr, "bench: failed at %s\n", what);
    _Exit(EXIT_FAILURE);
}

static struct setup plain(unsigned baud, size_t clients)
{
    return (struct setup){.program = ours, .baud = baud, .clients = clients, .duration = DURATION};
}

static struct outcome print_row(const char *name, struct setup setup)
{
    struct outcome outcome = measure(setup);

    printf("%7u %7zu  %-22s %6.1f%% %12zu %13.0f\n", setup.baud, setup.clients, name,
           100 * outcome.share, outcome.early, outcome.cpu_micros);
    return outcome;
}

static void report_peer(const char *peer, unsigned baud, double our_cpu)
{
    struct setup setup = plain(baud, 1);
    char name[32] = "peer";

    setup.program = peer;
    if (strstr(basename(peer), "mbusd")) {
        setup.contender = CONTENDER_MBUSD;
        setup.pause_ms = MBUSD_DEFAULT_PAUSE;
        print_row("mbusd, default", setup);
        setup.duration = SECOND / 2;
        for (setup.pause_ms = 1; measure(setup).early > 0;)
            setup.pause_ms++;
        setup.duration = DURATION;
        snprintf(name, sizeof(name), "mbusd, pause %u ms", setup.pause_ms);
    }
    printf("%17s(our CPU is %.2f of that)\n", "", our_cpu / print_row(name, setup).cpu_micros);
}

static void report_wire(const char *peer)
{
    static const unsigned rates[] = {9600, 115200, 921600};

    puts("   Baud Clients  Gateway                  Share  t3.5 broken  CPU us/answer");
    for (size_t i = 0; i < sizeof(rates) / sizeof(rates[0]); i++) {
        struct setup bare = plain(rates[i], 1);
        double cpu = print_row("rtugated", bare).cpu_micros;

        bare.contender = CONTENDER_RELAY;
        print_row("bare relay", bare);
        if (peer)
            report_peer(peer, rates[i], cpu);
    }
    print_row("rtugated", plain(921600, 100));
    print_row("rtugated", plain(921600, 1000));
}

static void report_sharing(void)
{
    struct setup setup = plain(19200, 8);

    setup.same_read = true;
    printf("\nShared reads, 8 clients: %.1f answers a transaction\n",
           measure(setup).answers_per_transaction);
    setup.cached = setup.unpaced = true;
    for (setup.depth = 1; setup.depth <= 16; setup.depth *= 16) {
        struct outcome outcome = measure(setup);

        printf(
            "Cache, 8 clients with %zu outstanding: %.0f answers a second, %.1f us of CPU each\n",
            setup.depth, outcome.answers_per_second, outcome.cpu_micros);
    }
}

static void report_cost(void)
{
    struct setup setup = plain(921600, 32);

    setup.unpaced = true;
    for (setup.buses = 3; setup.buses <= 32; setup.buses += 29)
        printf("%zu buses, 32 clients: %.0f us of CPU an answer\n", setup.buses,
               measure(setup).cpu_micros);
    setup = plain(921600, 1);
    setup.duration = SECOND;
    long alone = measure(setup).private_kib;

    setup.idle_clients = 1000;
    printf("Private memory: %ld KiB with one bus, and %.2f KiB more for an idle client\n", alone,
           (double)(measure(setup).private_kib - alone) / 1000);
    setup = plain(921600, 8);
    setup.count_allocations = true;
    struct outcome outcome = measure(setup);

    printf("In steady state: %ld allocations. Idle: %ld wake-ups a second\n", outcome.allocations,
           outcome.idle_wake_ups);
}

int main(int argc, char **argv)
{
    struct rlimit limit;

    if (argc < 2 || getrlimit(RLIMIT_NOFILE, &limit) < 0)
        die("its arguments: bench-driver RTUGATED [PEER]");
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
    setvbuf(stdout, NULL, _IOLBF, 0);
    ours = argv[1];
    report_wire(argv[2]);
    report_sharing();
    report_cost();
    report_crc();
    return EXIT_SUCCESS;
}
