#include "ew_verdict.h"

#include "kernel.h"

#include <math.h>

static double worst_channel(const ew_verdict_chart *charts, size_t chart_count,
                            const double *statistics, size_t stride) {
    double worst = NAN, nearest = INFINITY;
    for (size_t c = 0; c < chart_count; c++) {
        double score = statistics[c * stride] / charts[c].limit;
        if (isnan(score) || score < nearest) nearest = score;
        if (c + 1 < chart_count && charts[c + 1].channel == charts[c].channel) continue;
        if (isnan(worst) || nearest > worst) worst = nearest;
        nearest = INFINITY;
    }
    return worst > 1e300 ? 1e300 : worst;
}

static void persist(ew_verdict *self, bool over) {
    self->recent = (self->recent << 1 | over) & ((1u << EW_VERDICT_RECENT) - 1);
    self->quiet = over ? 0 : self->quiet + (self->quiet < EW_VERDICT_CLEAR);
    uint32_t passed = 0;
    for (int age = 0; age < EW_VERDICT_RECENT; age++) passed += self->recent >> age & 1;
    if (passed >= EW_VERDICT_RAISE) self->on = 1;
    if (self->quiet >= EW_VERDICT_CLEAR) self->on = 0;
}

void ew_verdict_update(ew_verdict *self, const ew_verdict_chart *charts, size_t chart_count,
                       const double *statistics, const uint8_t *states, size_t n, double *scores,
                       uint8_t *votes) {
    for (size_t i = 0; i < n; i++) {
        bool running = states[i] == EW_RUNNING;
        scores[i] = running ? worst_channel(charts, chart_count, statistics + i, n) : NAN;
        if (!isnan(scores[i])) persist(self, scores[i] > 1);
        votes[i] = self->on != 0;
    }
}
