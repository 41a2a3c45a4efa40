/* A controller that waits 30 s in each of the C library's ways in turn, and prints how long its clocks found that. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#define CYCLE_S 30

static struct timespec *due(clockid_t clock) {
    static struct timespec time;
    clock_gettime(clock, &time);
    time.tv_sec += CYCLE_S;
    return &time;
}

static void wait_in(int way) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t condition;
    pthread_condattr_t monotonic;
    sem_t semaphore;
    struct epoll_event event;
    long expirations;
    int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&condition, way == 5 ? &monotonic : NULL);
    sem_init(&semaphore, 0, 0);
    pthread_mutex_lock(&mutex);
    switch (way) {
    case 0: sleep(CYCLE_S); break;
    case 1: poll(NULL, 0, CYCLE_S * 1000); break;
    case 2: epoll_wait(epoll_create(1), &event, 1, CYCLE_S * 1000); break;
    case 3: clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, due(CLOCK_MONOTONIC), NULL); break;
    case 4: pthread_cond_timedwait(&condition, &mutex, due(CLOCK_REALTIME)); break;
    case 5: pthread_cond_timedwait(&condition, &mutex, due(CLOCK_MONOTONIC)); break;
    case 6: pthread_cond_clockwait(&condition, &mutex, CLOCK_MONOTONIC, due(CLOCK_MONOTONIC)); break;
    case 7: sem_timedwait(&semaphore, due(CLOCK_REALTIME)); break;
    case 8: clock_nanosleep(CLOCK_MONOTONIC, 0, &(struct timespec){CYCLE_S, 0}, NULL); break;
    default:
        timerfd_settime(timer, 0, &(struct itimerspec){.it_value.tv_sec = CYCLE_S}, NULL);
        read(timer, &expirations, sizeof expirations);
    }
    pthread_mutex_unlock(&mutex);
}

int main(void) {
    int plc = socket(AF_INET, SOCK_STREAM, 0), port = atoi(strchr(getenv("H2BENCH_MODBUS"), ':') + 1);
    struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    unsigned char set_power[] = {0, 1, 0, 0, 0, 6, 1, 6, 0, 0, 0x1f, 0x40}, reply[260];
    unsigned char read_time[] = {0, 2, 0, 0, 0, 6, 247, 4, 0, 0, 0, 2};
    connect(plc, (struct sockaddr *)&address, sizeof address);
    for (int way = 0;; way++) {
        long before = time(NULL);
        write(plc, read_time, sizeof read_time);
        read(plc, reply, sizeof reply);
        int plant_s = reply[11] << 8 | reply[12];
        printf("{\"kind\": \"clock\", \"plant_s\": %d, \"from\": %ld, \"to\": %ld}\n", plant_s, before, time(NULL));
        fflush(stdout);
        write(plc, set_power, sizeof set_power);
        read(plc, reply, sizeof reply);
        wait_in(way);
    }
}
