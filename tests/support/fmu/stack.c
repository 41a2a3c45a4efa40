/* A made-up electrolysis stack as an FMU for co-simulation. Compile it with -DFMI=2 or -DFMI=3.
   Its state is global, as that of many exported models is. `trouble` makes it misbehave from `trouble_s` on. */
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { POWER, VALVE, CURRENT, TEMPERATURE, HYDROGEN, VOLTAGE, START_K, TROUBLE_S, TROUBLE, STEPS, ENABLED,
       CELLS, GEAR, COUNT };
enum { NONE, REFUSES, CRASHES, HANGS, GIVES_NAN, ENDS, EXITS, GIVES_NEGATIVE };
enum { OK = 0, DISCARD = 2, ERROR = 3 };

static double v[COUNT] = {[VOLTAGE] = 80, [START_K] = 313.15, [ENABLED] = 1, [CELLS] = 1};
static int configuring;
static double now;
static void (*say)(const char *);

/* Tells a test that the library was loaded, and into which process. */
__attribute__((constructor)) static void loaded(void) {
    const char *path = getenv("FMU_LOADED");
    FILE *file = path ? fopen(path, "a") : NULL;
    if (file) {
        fprintf(file, "%d\n", (int)getpid());
        fclose(file);
    }
}

static int misbehave(double time) {
    switch (time >= v[TROUBLE_S] ? (int)v[TROUBLE] : NONE) {
    case REFUSES: say("the solver did not converge"); return ERROR;
    case CRASHES: raise(SIGSEGV); break;
    case HANGS: loaded(); for (;;) sleep(1);
    case GIVES_NAN: v[TEMPERATURE] = NAN; break;
    case ENDS: return DISCARD;
    case EXITS: exit(0);
    case GIVES_NEGATIVE: v[HYDROGEN] = -1; break;
    }
    return OK;
}

static int initialise(void) {
    v[TEMPERATURE] = v[START_K];
    return misbehave(-1);
}

static int step(double time, double size) {
    if (fabs(time - now) > 1e-9) return ERROR;
    now = time + size;
    double power = v[ENABLED] ? v[POWER] : 0;
    v[CURRENT] = 1000 * power / v[VOLTAGE] / v[CELLS];
    v[HYDROGEN] = 0.6 * power;
    v[TEMPERATURE] += (0.3 * power - (0.02 + 0.6 * v[VALVE]) * (v[TEMPERATURE] - 293.15)) * size / 300;
    v[STEPS] += 1;
    return misbehave(time);
}

#define GET for (size_t i = 0; i < n; i++) values[i] = v[refs[i]]; return OK;
/* In FMI 3, CELLS is a structural parameter, and nothing else may be set in configuration mode. */
#define SET for (size_t i = 0; i < n; i++) { \
    if (FMI == 3 && (refs[i] == CELLS) != configuring) return ERROR; \
    v[refs[i]] = values[i]; \
} return OK;

#if FMI == 2
#include "fmi2Functions.h"
static fmi2CallbackLogger logger;
static void say2(const char *text) { logger(NULL, "stack", fmi2Error, "logStatusError", "%s", text); }
fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logging) {
    logger = functions->logger;
    say = say2;
    return v;
}
fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) { return OK; }
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return initialise(); }
fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real size, fmi2Boolean final) { return step(time, size); }
fmi2Status fmi2Terminate(fmi2Component c) { return OK; }
void fmi2FreeInstance(fmi2Component c) {}
#define ACCESS(T) \
    fmi2Status fmi2Get##T(fmi2Component c, const fmi2ValueReference refs[], size_t n, fmi2##T values[]) { GET } \
    fmi2Status fmi2Set##T(fmi2Component c, const fmi2ValueReference refs[], size_t n, const fmi2##T values[]) { SET }
ACCESS(Real) ACCESS(Integer) ACCESS(Boolean)

#else
#include "fmi3Functions.h"
static fmi3LogMessageCallback logger;
static void say3(const char *text) { logger(NULL, fmi3Error, "logStatusError", text); }
fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                         fmi3Boolean logging, fmi3Boolean event_mode, fmi3Boolean early_return,
                                         const fmi3ValueReference intermediate[], size_t n,
                                         fmi3InstanceEnvironment environment, fmi3LogMessageCallback log,
                                         fmi3IntermediateUpdateCallback update) {
    logger = log;
    say = say3;
    return v;
}
fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance, fmi3Float64 tolerance,
                                       fmi3Float64 start, fmi3Boolean has_stop, fmi3Float64 stop) { return OK; }
fmi3Status fmi3EnterConfigurationMode(fmi3Instance c) { configuring = 1; return OK; }
fmi3Status fmi3ExitConfigurationMode(fmi3Instance c) { configuring = 0; return OK; }
fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return initialise(); }
fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 size, fmi3Boolean final, fmi3Boolean *event,
                      fmi3Boolean *ends, fmi3Boolean *early, fmi3Float64 *reached) {
    int status = step(time, size);
    *event = *early = fmi3False;
    *ends = status == DISCARD;
    *reached = now;
    return *ends ? OK : status;
}
fmi3Status fmi3Terminate(fmi3Instance c) { return OK; }
void fmi3FreeInstance(fmi3Instance c) {}
#define ACCESS(T) \
    fmi3Status fmi3Get##T(fmi3Instance c, const fmi3ValueReference refs[], size_t n, fmi3##T values[], size_t m) { GET } \
    fmi3Status fmi3Set##T(fmi3Instance c, const fmi3ValueReference refs[], size_t n, const fmi3##T values[], size_t m) { SET }
ACCESS(Float64) ACCESS(Int32) ACCESS(UInt8) ACCESS(Boolean)
#endif
