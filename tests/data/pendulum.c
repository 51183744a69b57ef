/* A damped pendulum as a co-simulation unit, for FMI 2 (-DFMI=2) or 3. It reports an error on any call out of order.
   With -DGLOBAL its state is one global, and it allows one instance. It cannot save its state. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* Value references. Past `reach` the unit does what `trouble` says. LEVERS and ENDS are arrays of two, in FMI 3. */
enum { TORQUE, ANGLE, SPEED, GRAVITY, REACH, TROUBLE, BRAKE, STEPS, FALLING, ECHO, TRIM, LEVERS, ENDS = 13, COUNT = 15 };
enum { OK, WARNING, DISCARD, ERROR, FATAL, SEGFAULT, EXIT, CHATTER, RANDOM, END, STRICT };
enum { INSTANTIATED, INITIALISING, STEPPING, TERMINATED, BROKEN };
typedef struct { double v[COUNT], time; int phase, inputs_changed; } Unit;

#ifdef GLOBAL
static Unit only;
static int taken;
static Unit *allocate(void) { return taken++ ? NULL : &only; }
static void release(Unit *unit) { taken = 0; }
#else
static Unit *allocate(void) { return malloc(sizeof(Unit)); }
static void release(Unit *unit) { free(unit); }
#endif

static void *instantiate(void) {
    Unit *unit = allocate();
    if (unit) *unit = (Unit){.v = {[ANGLE] = 0.3, [GRAVITY] = 9.81, [REACH] = 1e30}};
    return unit;
}

static int move_on(Unit *unit, int from, int to) {
    if (unit->phase == BROKEN) abort();
    unit->phase = unit->phase == from ? to : BROKEN;
    return unit->phase == to ? OK : ERROR;
}

static void observe(Unit *unit) {
    double *v = unit->v;
    v[FALLING] = v[SPEED] < 0, v[ECHO] = 2 * v[TORQUE], v[ENDS] = v[ANGLE] + v[LEVERS], v[ENDS + 1] = v[LEVERS + 1];
}

static int leave_initialisation(Unit *unit) {
    if (unit->v[REACH] < 0 && unit->v[TROUBLE] == SEGFAULT) abort();
    if (unit->v[REACH] < 0) return unit->phase = BROKEN, ERROR;
    unit->v[TRIM] = unit->v[TORQUE], unit->inputs_changed = 0;
    observe(unit);
    return move_on(unit, INITIALISING, STEPPING);
}

static int set(Unit *unit, unsigned reference, double value) {
    int is_input = reference == TORQUE || reference == BRAKE || reference >= LEVERS;
    if (is_input ? unit->phase != INITIALISING && unit->phase != STEPPING : unit->phase != INSTANTIATED) return ERROR;
    unit->v[reference] = value, unit->inputs_changed = 1;
    return OK;
}

static double push(const double *v, double angle, double speed) {
    return v[TORQUE] - v[GRAVITY] * sin(angle) - (v[BRAKE] ? 3 : 0.2) * speed;
}

static int step(Unit *unit, double now, double h) {
    double *v = unit->v, x = v[ANGLE], w = v[SPEED];
    if (move_on(unit, STEPPING, STEPPING) || fabs(now - unit->time) > 1e-9) return ERROR;
    if (fabs(x) > v[REACH]) switch ((int)v[TROUBLE]) {
        case SEGFAULT: *(volatile int *)0 = 1;
        case EXIT: exit(0);
        case CHATTER: puts("{chatter"), fflush(stdout); break;
        case RANDOM: w += rand() * 1e-12; break;
        case WARNING: break;
        case ERROR: unit->phase = BROKEN;
        default: return (int)v[TROUBLE];
    }
    double a1 = push(v, x, w), w2 = w + h / 2 * a1, a2 = push(v, x + h / 2 * w, w2), w3 = w + h / 2 * a2;
    double a3 = push(v, x + h / 2 * w2, w3), w4 = w + h * a3, a4 = push(v, x + h * w3, w4);
    v[ANGLE] = x + h / 6 * (w + 2 * w2 + 2 * w3 + w4), v[SPEED] = w + h / 6 * (a1 + 2 * a2 + 2 * a3 + a4);
    v[STEPS]--, unit->time += h, unit->inputs_changed = 0;
    observe(unit);
    return fabs(x) > v[REACH] && v[TROUBLE] == WARNING;
}

#define JOIN(a, b, c) a##b##c
#define NAMED(version, name) JOIN(fmi, version, name)
#define API(name) NAMED(FMI, name)
#define WIDTH(reference) (reference >= LEVERS ? 2 : 1)
#define ACCESS(Name, type) \
    int API(Set##Name)(Unit *unit, const unsigned *references, size_t count, const type *values) { \
        for (size_t i = 0; i < count; i++) \
            for (int j = 0; j < WIDTH(references[i]); j++) if (set(unit, references[i] + j, *values++)) return ERROR; \
        return OK; \
    } \
    int API(Get##Name)(Unit *unit, const unsigned *references, size_t count, type *values) { \
        if (unit->phase != STEPPING || (unit->inputs_changed && unit->v[TROUBLE] == STRICT)) return ERROR; \
        for (size_t i = 0; i < count; i++) \
            for (int j = 0; j < WIDTH(references[i]); j++) *values++ = unit->v[references[i] + j]; \
        return OK; \
    }

int API(EnterInitializationMode)(Unit *unit) { return move_on(unit, INSTANTIATED, INITIALISING); }
int API(ExitInitializationMode)(Unit *unit) { return leave_initialisation(unit); }
int API(Terminate)(Unit *unit) { return move_on(unit, STEPPING, TERMINATED); }
void API(FreeInstance)(Unit *unit) { release(unit); }

#if FMI == 2
void *fmi2Instantiate(void) { return instantiate(); }
int fmi2SetupExperiment(Unit *unit) { return move_on(unit, INSTANTIATED, INSTANTIATED); }
int fmi2DoStep(Unit *unit, double now, double h) { return step(unit, now, h); }
ACCESS(Real, double) ACCESS(Integer, int) ACCESS(Boolean, int)
#else
void *fmi3InstantiateCoSimulation(void) { return instantiate(); }
int fmi3DoStep(Unit *unit, double now, double h, _Bool final, _Bool *event, _Bool *end, _Bool *early, double *time) {
    int status = step(unit, now, h);
    *event = *early = 0, *end = status == END, *time = unit->time;
    return *end ? OK : status;
}
ACCESS(Float64, double) ACCESS(Float32, float) ACCESS(Int16, int16_t) ACCESS(Int32, int32_t) ACCESS(Boolean, _Bool)
#endif
