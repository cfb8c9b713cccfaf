#include "ew_summary.h"

#include "kernel.h"

#include <math.h>

void ew_summary_clear(double *summary, size_t width) {
    for (size_t i = 0; i < width; i++) {
        summary[i] = INFINITY;
        summary[2 * width + i] = -INFINITY;
        summary[width + i] = summary[3 * width + i] = 0;
    }
}

EW_HOT void ew_summary_add(double *summary, size_t width, const double *table, size_t start,
                           size_t stop) {
    double *least = summary, *sum = least + width, *most = sum + width, *count = most + width;
    for (size_t row = start; row < stop; row++) {
        for (size_t i = 0; i < width; i++) {
            double value = table[row * width + i]; /* NaN fails every comparison */
            least[i] = value < least[i] ? value : least[i];
            most[i] = value > most[i] ? value : most[i];
            sum[i] += value == value ? value : 0;
            count[i] += value == value ? 1 : 0;
        }
    }
}
