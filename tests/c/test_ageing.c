#include "check.h"
#include "ew_ageing.h"

static uint64_t sum;

static void check_counter(const double *counter, const double *expected, size_t n) {
    ew_ageing whole = {0, NAN, 0, NAN, 1, NAN, NAN, NAN}, cut = whole;
    double ages[8], age;
    ew_ageing_count(&whole, counter, n, ages);
    for (size_t i = 0; i < n; i++) {
        ew_ageing_count(&cut, counter + i, 1, &age);
        CHECK(ages[i] == expected[i] && age == expected[i]);
        sum = digest(sum, (uint64_t)age);
    }
}

#define LIST(...) ((const double[]){__VA_ARGS__})

int main(void) {
    /* Missing and negative readings; a spike; a reset; a spell of zeros; a long absence. */
    check_counter(LIST(NAN, 500, -1, 501), LIST(0, 500, 500, 501), 4);
    check_counter(LIST(500, 65535, 502, 503), LIST(500, 500, 502, 503), 4);
    check_counter(LIST(500, 501, 1, 2, 3), LIST(500, 501, 501, 503, 504), 5);
    check_counter(LIST(500, 0, 0, 0, 503, 504), LIST(500, 500, 500, 500, 500, 504), 6);
    check_counter(LIST(500, 501, 900, 901), LIST(500, 501, 501, 901), 4);
    /* A spike that lasts long enough to be believed stops no later hour from counting. */
    check_counter(LIST(500, 9000, 9000, 503, 504), LIST(500, 500, 9000, 9000, 9001), 5);

    ew_ageing running = {10, NAN, NAN, NAN, 1, NAN, NAN, NAN};
    double ages[4];
    ew_ageing_run(&running, LIST(7200, 10800, 0, 3600), 4, ages);
    CHECK(ages[0] == 10 && ages[1] == 11 && ages[2] == 11 && ages[3] == 12);
    printf("%llu\n", (unsigned long long)sum);
}
