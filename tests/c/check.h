/* Assertions for the C tests, which are plain programs. */
#pragma once
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)

#define CHECK_NEAR(value, expected, tolerance) CHECK(fabs((value) - (expected)) <= (tolerance))

/* Uniform on [0, 1), with the same bits on every processor. */
static inline double next_uniform(uint64_t *seed) {
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return (double)(*seed >> 11) / 9007199254740992.0;
}

/* Roughly standard normal. It avoids libm, whose last digits differ between processors. */
static inline double next_noise(uint64_t *seed) {
    double sum = -6;
    for (int i = 0; i < 12; i++) sum += next_uniform(seed);
    return sum;
}

/* Folds whole-number results (symbols, counts, alarms) into a digest. A test prints it, and every
 * processor must print the same. */
static inline uint64_t digest(uint64_t so_far, uint64_t value) {
    return (so_far ^ value) * 1099511628211u + 1;
}
