/* The waits for an absolute time, scaled by SPEED. This is preloaded before libfaketime.
 *
 * libfaketime 0.9.10 lacks the *_clockwait functions, so that Python's threading.Event.wait and C++'s
 * condition_variable::wait_for would never time out. It also ends an absolute wait early while the date is held.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <semaphore.h>
#include <time.h>

#define NS_PER_S 1000000000L
#define LONGEST_S 1e9

/* Declares `real` as the C library's own function of that name, past libfaketime. */
#define REAL(name)                 \
    static __typeof__(name) *real; \
    if (!real) real = dlsym(dlopen("libc.so.6", RTLD_LAZY), #name)

/* The time on the machine's clock at which the controller's clock will reach the deadline. */
static struct timespec unscaled(clockid_t clock, const struct timespec *deadline) {
    REAL(clock_gettime);
    struct timespec now;
    clock_gettime(clock, &now);
    double left_s = (deadline->tv_sec - now.tv_sec + (deadline->tv_nsec - now.tv_nsec) / 1e9) / SPEED;
    real(clock, &now);
    if (left_s <= 0) return now;
    long long ns = now.tv_nsec + (long long)((left_s < LONGEST_S ? left_s : LONGEST_S) * NS_PER_S);
    return (struct timespec){now.tv_sec + ns / NS_PER_S, ns % NS_PER_S};
}

int sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *deadline) {
    REAL(sem_clockwait);
    struct timespec end = unscaled(clock, deadline);
    return real(semaphore, clock, &end);
}

int sem_timedwait(sem_t *semaphore, const struct timespec *deadline) {
    return sem_clockwait(semaphore, CLOCK_REALTIME, deadline);
}

int pthread_cond_clockwait(pthread_cond_t *condition, pthread_mutex_t *mutex, clockid_t clock,
                           const struct timespec *deadline) {
    REAL(pthread_cond_clockwait);
    struct timespec end = unscaled(clock, deadline);
    return real(condition, mutex, clock, &end);
}

/* libfaketime gives all clocks the same value, so the condition's own clock does not matter. */
int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex, const struct timespec *deadline) {
    return pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, deadline);
}

int pthread_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock, const struct timespec *deadline) {
    REAL(pthread_mutex_clocklock);
    struct timespec end = unscaled(clock, deadline);
    return real(mutex, clock, &end);
}

int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *deadline) {
    return pthread_mutex_clocklock(mutex, CLOCK_REALTIME, deadline);
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time, struct timespec *left) {
    if (!(flags & TIMER_ABSTIME)) {
        __typeof__(clock_nanosleep) *relative = dlsym(RTLD_NEXT, "clock_nanosleep");
        return relative(clock, flags, time, left);
    }
    REAL(clock_nanosleep);
    struct timespec end = unscaled(clock, time);
    return real(clock, flags, &end, left);
}
