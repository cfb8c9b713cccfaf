#include "ew_chain.h"

#include "ew_partition.h"
#include "kernel.h"

#include <string.h>

enum {
    CHUNK = 1024, /* codes made at a time, on the stack */
    TALLIES = 4   /* neighbours add to different tallies, so that none waits for the one before */
};

struct ew_chain {
    uint32_t alphabet, depth, cells;
    uint32_t tallies[]; /* cells by TALLIES, then uint16_t cell_of[codes] */
};

static uint16_t *cell_table(ew_chain *self) {
    return (uint16_t *)(self->tallies + TALLIES * self->cells);
}

size_t ew_chain_pasts(uint32_t alphabet, uint32_t depth) {
    if (alphabet < 2 || alphabet > EW_MAX_SYMBOLS) return 0;
    size_t pasts = 1;
    for (uint32_t level = 0; level < depth; level++) {
        pasts *= alphabet;
        if (pasts * alphabet > EW_CHAIN_MAX_CODES) return 0;
    }
    return pasts;
}

size_t ew_chain_size(uint32_t alphabet, uint32_t depth, uint32_t contexts) {
    size_t pasts = ew_chain_pasts(alphabet, depth);
    if (contexts < 1 || contexts > pasts) return 0;
    return sizeof(ew_chain) + TALLIES * contexts * alphabet * sizeof(uint32_t) +
           pasts * alphabet * sizeof(uint16_t);
}

ew_status ew_chain_init(ew_chain *self, size_t bytes, uint32_t alphabet, uint32_t depth,
                        uint32_t contexts, const uint16_t *context_of) {
    size_t needed = ew_chain_size(alphabet, depth, contexts);
    if (!needed) return EW_ERR_PARAM;
    if (!ew_arena_fits(self, bytes, needed)) return EW_ERR_ARENA;
    memset(self, 0, needed);
    self->alphabet = alphabet;
    self->depth = depth;
    self->cells = contexts * alphabet;
    uint16_t *cell = cell_table(self);
    for (size_t past = 0, pasts = ew_chain_pasts(alphabet, depth); past < pasts; past++) {
        if (context_of[past] >= contexts) return EW_ERR_PARAM;
        for (uint32_t symbol = 0; symbol < alphabet; symbol++)
            *cell++ = (uint16_t)(context_of[past] * alphabet + symbol);
    }
    return EW_OK;
}

/* The cell of symbols[depth], whose past is the symbols before it. */
static uint32_t cell_at(ew_chain *self, const uint8_t *symbols) {
    uint32_t code = 0;
    for (uint32_t k = 0; k <= self->depth; k++) {
        if (symbols[k] >= self->alphabet) return EW_NO_CELL;
        code = code * self->alphabet + symbols[k];
    }
    return cell_table(self)[code];
}

void ew_chain_cells(ew_chain *self, const uint8_t *symbols, size_t n, uint32_t *cells) {
    for (size_t i = 0; i + self->depth < n; i++) cells[i] = cell_at(self, symbols + i);
}

EW_HOT static uint8_t highest(const uint8_t *symbols, size_t n) {
    uint8_t high = 0;
    for (size_t i = 0; i < n; i++) high = symbols[i] > high ? symbols[i] : high;
    return high;
}

/* codes[i] is the number whose digits are symbols[i] to symbols[i + depth]. */
EW_HOT static void make_codes(const uint8_t *restrict symbols, size_t n, uint16_t alphabet,
                              uint32_t depth, uint16_t *restrict codes) {
    for (size_t i = 0; i < n; i++) codes[i] = symbols[i];
    for (size_t k = 1; k <= depth; k++)
        for (size_t i = 0; i < n; i++) codes[i] = (uint16_t)(codes[i] * alphabet + symbols[i + k]);
}

static void tally(const uint16_t *restrict codes, size_t n, const uint16_t *restrict cell_of,
                  uint32_t *restrict sums) {
    size_t i = 0;
    for (; i + TALLIES <= n; i += TALLIES)
        for (size_t k = 0; k < TALLIES; k++) sums[(size_t)cell_of[codes[i + k]] * TALLIES + k]++;
    for (; i < n; i++) sums[(size_t)cell_of[codes[i]] * TALLIES]++;
}

void ew_chain_count(ew_chain *self, const uint8_t *symbols, size_t n, uint32_t *counts) {
    uint32_t *sums = self->tallies;
    memset(sums, 0, TALLIES * self->cells * sizeof(uint32_t));
    for (size_t at = 0; at + self->depth < n; at += CHUNK) {
        size_t left = n - self->depth - at, size = left < CHUNK ? left : CHUNK;
        if (highest(symbols + at, size + self->depth) < self->alphabet) {
            uint16_t codes[CHUNK];
            make_codes(symbols + at, size, (uint16_t)self->alphabet, self->depth, codes);
            tally(codes, size, cell_table(self), sums);
            continue;
        }
        for (size_t i = at; i < at + size; i++) {
            uint32_t cell = cell_at(self, symbols + i);
            if (cell != EW_NO_CELL) sums[cell * TALLIES]++;
        }
    }
    for (size_t cell = 0, cells = self->cells; cell < cells; cell++) {
        uint32_t count = 0;
        for (size_t k = 0; k < TALLIES; k++) count += sums[cell * TALLIES + k];
        counts[cell] = count;
    }
}

void ew_chain_count_burst(ew_chain *self, const double *edges, const float *samples, size_t n,
                          uint8_t *symbols, uint32_t *counts) {
    ew_partition_burst(edges, self->alphabet - 1, samples, n, symbols);
    ew_chain_count(self, symbols, n, counts);
}
