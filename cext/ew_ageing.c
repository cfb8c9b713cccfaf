#include "ew_ageing.h"

#include <math.h>
#include <stdbool.h>

#define LEAP 100 /* strides */
#define LARGEST_COUNT 1e18

void ew_ageing_run(ew_ageing *self, const double *seconds, size_t n, double *ages) {
    ew_ageing now = *self;
    for (size_t i = 0; i < n; i++) {
        double hours = seconds[i] / 3600;
        if (!(hours >= now.last)) now.offset = now.age - hours;
        now.last = hours;
        if (hours + now.offset > now.age) now.age = hours + now.offset;
        ages[i] = now.age;
    }
    *self = now;
}

static void believe_reset(ew_ageing *self) {
    bool from_zero = self->doubted <= LEAP * self->stride && self->doubted < self->last / 2;
    self->former = self->last;
    self->former_offset = self->offset;
    self->offset = self->age - (from_zero ? 0 : self->doubted);
}

static void count(ew_ageing *self, double reading) {
    if (isnan(self->last)) {
        if (!(reading + self->offset >= self->age)) self->offset = self->age - reading;
        self->first = self->last = reading;
    }
    bool fell = reading < self->last, leapt = reading - self->last > LEAP * self->stride;
    if (fell || leapt) {
        if (!(reading >= self->doubted && fell == (self->doubted < self->last))) {
            self->doubted = reading;
            return;
        }
        if (fell) believe_reset(self);
        else if (reading >= self->former) self->offset = self->former_offset;
        if (leapt) self->former = NAN;
        self->last = self->doubted;
    }
    if (reading > self->last) self->stride = reading - self->last;
    self->last = reading;
    self->doubted = NAN;
    self->age = fmax(self->age, reading + self->offset);
}

void ew_ageing_count(ew_ageing *self, const double *counter, size_t n, double *ages) {
    for (size_t i = 0; i < n; i++) {
        if (counter[i] >= 0 && counter[i] < LARGEST_COUNT) count(self, counter[i]);
        ages[i] = self->age;
    }
}
