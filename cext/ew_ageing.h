/* A machine's age at each row, from running time or from its own counter. Age never falls. O(n). */
#pragma once
#include "ew_status.h"

typedef struct {
    double age;
    double last;    /* the latest reading believed; NaN before the first */
    double offset;  /* age minus reading. NaN: the first reading is taken to mean `age` */
    double first;   /* the counter's first reading, or NaN */
    double stride;  /* the counter's latest step */
    double doubted; /* a reading that waits for the next to bear it out, or NaN */
    double former, former_offset; /* `last` and `offset` before the counter was reset, or NaN */
} ew_ageing;

/* Ages in hours, from running seconds. */
void ew_ageing_run(ew_ageing *self, const double *seconds, size_t n, double *ages);
/* Ages in the counter's unit. NaN and negative readings are passed over. A fall, or a leap of over
 * 100 strides, counts only if the next reading bears it out. Age runs on across a reset, and a
 * counter that returns to where it was before one is taken never to have left. */
void ew_ageing_count(ew_ageing *self, const double *counter, size_t n, double *ages);
