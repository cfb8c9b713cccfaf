/* A libFuzzer target for the text parser. From the project's root:
 *
 *   clang -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -Icext \
 *       fuzz/table.c cext/ew_table.c cext/ew_date.c cext/ew_number.c -o build/fuzz-table
 *   build/fuzz-table -dict=fuzz/table.dict -max_len=400 -max_total_time=30
 *
 * The first four bytes choose the format. Besides memory errors it looks for wrong answers: a line
 * must read the same alone as among others, where the short cuts apply, and a number must be what
 * strtod makes of it. */
#include "ew_number.h"
#include "ew_table.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MOST 3 /* columns, and samples */

typedef struct {
    double time, values[MOST];
    float samples[MOST + 1];
} row;

static void compare_with_strtod(const uint8_t *text, size_t length) {
    double ours;
    if (ew_number_parse(text, length, '.', &ours) != EW_OK) return;
    char *copy = calloc(length + 1, 1), *end;
    double theirs = strtod(memcpy(copy, text, length), &end);
    assert(end == copy + length);
    int exact = length <= 19 && fabs(theirs) >= DBL_MIN;
    assert(ours == theirs || (!exact && nextafter(ours, theirs) == theirs));
    free(copy);
}

/* Reads one line from memory of just its size, so that any look past its end is caught. */
static ew_table_rows read_alone(const ew_table_format *format, const uint8_t *line, size_t length,
                                row *result) {
    uint8_t *copy = memcpy(malloc(length), line, length);
    ew_table_rows out = {.capacity = 1,
                         .values = result->values,
                         .times = &result->time,
                         .samples = result->samples};
    assert(ew_table_parse(format, copy, 0, length, &out) == EW_OK);
    free(copy);
    return out;
}

static void compare_with_single_lines(const ew_table_format *format, const uint8_t *text,
                                      size_t start, const ew_table_rows *all) {
    size_t rows = 0;
    ew_line_problem problem = EW_LINE_GOOD;
    for (size_t end; start < all->next; start = end + 1) {
        for (end = start; end < all->next && text[end] != '\n' && text[end] != '\r';) end++;
        compare_with_strtod(text + start, end - start);
        row alone;
        ew_table_rows out = read_alone(format, text + start, end - start, &alone);
        if (out.problem) problem = out.problem;
        if (!out.rows) continue;
        assert(isfinite(alone.time) && alone.time == all->times[rows]);
        assert(!memcmp(alone.values, all->values + rows * format->width, 8 * format->width));
        assert(!memcmp(alone.samples, all->samples + rows * format->samples, 4 * format->samples));
        for (uint32_t i = 0; i < format->width; i++) assert(!isinf(alone.values[i]));
        for (uint32_t i = 0; i < format->samples; i++) assert(isfinite(alone.samples[i]));
        rows++;
    }
    assert(rows == all->rows && problem == all->problem);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 4) return 0;
    int32_t roles[MOST];
    ew_table_format format = {.roles = roles,
                              .columns = 1 + (data[0] >> 6) % MOST,
                              .samples = data[1] >> 6,
                              .separator = (uint8_t) ",; \t|:/,"[data[3] & 7],
                              .mark = data[3] & 8 ? ',' : '.',
                              .order = data[2] >> 6,
                              .ticks_per_second = 1000};
    for (uint32_t i = 0; i < format.columns; i++)
        roles[i] = (data[i] & 7) < 5 ? -1 - (data[i] & 7) : (int32_t)format.width++;
    assert(ew_table_check(&format) == EW_OK);

    double times[4], values[4 * MOST];
    float samples[4 * MOST];
    ew_table_rows out = {.capacity = 4, .values = values, .times = times, .samples = samples};
    for (size_t start = 4; start < size; start = out.next) {
        assert(ew_table_parse(&format, data, start, size, &out) == EW_OK);
        assert(start < out.next && out.next <= size);
        compare_with_single_lines(&format, data, start, &out);
    }
    return 0;
}
