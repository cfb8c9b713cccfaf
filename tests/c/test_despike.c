#include "check.h"
#include "ew_despike.h"

int main(void) {
    enum { ROWS = 13 };
    /* A wild first value, a spike, a gap, and a true step, which shows two rows late. */
    const double values[ROWS] = {999, 1, 2, 1, 2, 50, 1, NAN, 2, 1, 30, 31, 32};
    const double expected[ROWS] = {NAN, 1, 2, 1, 2, 2, 1, NAN, 2, 1, 2, 2, 32};
    const double bounds[] = {5, 0, 40};
    double recent[EW_DESPIKE_MEMORY], stepwise[EW_DESPIKE_MEMORY], out[ROWS], one;
    for (int i = 0; i < EW_DESPIKE_MEMORY; i++) recent[i] = stepwise[i] = NAN;
    uint8_t states[ROWS];
    uint64_t sum = 0;
    for (int i = 0; i < ROWS; i++) states[i] = EW_RUNNING;
    ew_despike(bounds, recent, 1, values, states, ROWS, out);
    for (int i = 0; i < ROWS; i++) {
        ew_despike(bounds, stepwise, 1, values + i, states, 1, &one);
        if (isnan(expected[i])) CHECK(isnan(out[i]) && isnan(one));
        else CHECK(out[i] == expected[i] && one == expected[i]);
        sum = digest(sum, out[i] == values[i]);
    }
    ew_despike(bounds, recent, 1, values + 12, (const uint8_t[]){EW_SETTLING}, 1, &one);
    CHECK(isnan(one));
    printf("%llu\n", (unsigned long long)sum);
}
