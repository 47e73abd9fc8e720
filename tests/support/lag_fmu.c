/* An FMI 3.0 FMU: two first-order lags, x' = (u - x) / tau, solved exactly for held inputs.
 * `echo` is `gear` plus a number from its resources. While `strict`, it holds the importer to the
 * standard's calling sequence. At `last_step` it asks to end, or fails if `ending` is "fail". */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "fmi3Functions.h"

typedef struct {
    double time, u[2], x[2], tau, table[6], bias;
    int gear, steps, last_step, strict, fails, stepping, set_since_step;
    fmi3LogMessageCallback log;
} Lag;

static fmi3Status refuse(Lag *lag, const char *why)
{
    lag->log(NULL, fmi3Error, "logStatusError", why);
    return fmi3Error;
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
    fmi3Boolean visible, fmi3Boolean logging, fmi3Boolean events, fmi3Boolean early,
    const fmi3ValueReference intermediate[], size_t count, fmi3InstanceEnvironment environment,
    fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback update)
{
    char path[4096];
    snprintf(path, sizeof path, "%sbias.txt", resources);
    FILE *file = fopen(path, "r");
    if (!file) {
        log(NULL, fmi3Error, "logStatusError", "bias.txt is missing");
        return NULL;
    }
    Lag *lag = malloc(sizeof *lag);
    *lag = (Lag){.tau = 100, .last_step = 1000000, .strict = 1, .log = log};
    if (fscanf(file, "%lf", &lag->bias) != 1) lag->bias = NAN;
    fclose(file);
    return lag;
}

void fmi3FreeInstance(fmi3Instance lag) { free(lag); }

fmi3Status fmi3EnterInitializationMode(fmi3Instance lag, fmi3Boolean has_tolerance,
    fmi3Float64 tolerance, fmi3Float64 start, fmi3Boolean has_stop, fmi3Float64 stop)
{
    return fmi3OK;
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance instance)
{
    Lag *lag = instance;
    lag->stepping = 1;
    lag->set_since_step = 0;
    return fmi3OK;
}

fmi3Status fmi3Terminate(fmi3Instance instance)
{
    Lag *lag = instance;
    return lag->stepping ? fmi3OK : refuse(lag, "it cannot be terminated now");
}

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 now, fmi3Float64 step, fmi3Boolean no_way_back,
    fmi3Boolean *event, fmi3Boolean *terminate, fmi3Boolean *early, fmi3Float64 *reached)
{
    Lag *lag = instance;
    if (!lag->stepping || fabs(now - lag->time) > 1e-9) return refuse(lag, "a step is out of turn");
    for (int i = 0; i < 2; i++) lag->x[i] += (lag->u[i] - lag->x[i]) * -expm1(-1000 * step / lag->tau);
    *reached = lag->time = now + step;
    *terminate = ++lag->steps == lag->last_step;
    lag->set_since_step = 0;
    if (*terminate) lag->stepping = !lag->fails;
    return lag->stepping ? fmi3OK : refuse(lag, "the licence ran out\033[2J");
}

#define GET(Type) \
    fmi3Status fmi3Get##Type(fmi3Instance instance, const fmi3ValueReference references[], size_t count, \
                             fmi3##Type values[], size_t size)
#define SET(Type) \
    fmi3Status fmi3Set##Type(fmi3Instance instance, const fmi3ValueReference references[], size_t count, \
                             const fmi3##Type values[], size_t size)

GET(Float64)
{
    Lag *lag = instance;
    if (lag->strict && lag->stepping && lag->set_since_step) return refuse(lag, "get after set");
    /* Like some real FMUs, it computes `angle` only as its initialization ends. */
    const double angle = lag->stepping ? 90 : 0, echo = lag->gear + lag->bias;
    for (size_t i = 0; i < count; i++) {
        const int at = references[i];
        const size_t length = at == 2 ? 2 : at == 5 ? 6 : 1;
        if (length > size) return refuse(lag, "too little room");
        memcpy(values, at == 2 ? lag->x : at == 5 ? lag->table : at == 6 ? &angle
                     : at == 14 ? &lag->time : &echo, length * sizeof *values);
        values += length, size -= length;
    }
    return fmi3OK;
}

SET(Float64)
{
    Lag *lag = instance;
    if (references[0] == 1 && size == 2) memcpy(lag->u, values, sizeof lag->u);
    else if (references[0] == 2 && size == 2) memcpy(lag->x, values, sizeof lag->x);
    else if (references[0] == 3) lag->tau = values[0];
    else if (references[0] == 4 && size == 6) memcpy(lag->table, values, sizeof lag->table);
    else return refuse(lag, "no such input");
    lag->set_since_step = 1;
    return fmi3OK;
}

#define LAG ((Lag *)instance)

GET(Int32) { values[0] = LAG->steps; return fmi3OK; }
GET(Boolean) { values[0] = LAG->steps % 2; return fmi3OK; }
SET(Int8) { LAG->gear = values[0]; LAG->set_since_step = 1; return fmi3OK; }
SET(Int32) { LAG->last_step = values[0]; return fmi3OK; }
SET(Boolean) { LAG->strict = values[0]; return fmi3OK; }
SET(String) { LAG->fails = !strcmp(values[0], "fail"); return fmi3OK; }
