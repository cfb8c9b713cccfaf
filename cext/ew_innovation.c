#include "ew_innovation.h"
#include "lanes.h"

#define INLINE static inline __attribute__((always_inline))
#define SIZE_CLIP 2.5f /* in gates: bounds what one glitch does, and how long the gate takes to shut */

/* Forgets the last row of the `broken` channels, and all about the `emptied` ones. */
static void restart(ew_innovation *self, lane_mask broken, lane_mask emptied) {
    store(self->level, choose(broken, all(NAN), load(self->level)));
    store(self->filtered, only(~broken, load(self->filtered)));
    float *fields[] = {self->size, self->offset, self->age, self->score, self->on};
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        store(fields[i], only(~emptied, load(fields[i])));
    for (int w = 0; w < EW_INNOVATION_WINDOWS; w++) {
        store(self->mean[w], only(~emptied, load(self->mean[w])));
        store(self->power[w], only(~emptied, load(self->power[w])));
    }
}

INLINE void predict(const float *coupling, const ew_innovation *state, size_t channels,
                    size_t groups, lanes *predicted) {
    for (size_t group = 0; group < groups; group++) {
        lanes sum = all(0);
        for (size_t from = 0; from < channels; from++)
            sum += load(coupling + (from * groups + group) * LANES) *
                   state[from / LANES].filtered[from % LANES];
        predicted[group] = within(sum, all(1e9f));
    }
}

/* The filter's step. Gives the innovations, NaN where there are none. */
INLINE lanes innovate(const ew_innovation_model *model, ew_innovation *self, lanes level,
                      lanes predicted) {
    lanes last = load(self->level), step_scale = load(model->step_scale);
    lanes seen = choose(step_scale > 0, (level - last) * step_scale, level);
    lanes error = load(model->error), bias = load(self->bias);
    lanes innovation = within((seen - predicted) / error - bias, load(model->clip));
    /* Rebuilt from the clipped innovation, so that a glitch stays out of the other channels. */
    store(self->filtered, predicted + only(innovation == innovation, error * (innovation + bias)));
    store(self->level, choose(level == level, level, last));
    return innovation;
}

/* The window tests. Gives the worst one's score. */
INLINE lanes test(const ew_innovation_tuning *tuning, const ew_innovation_model *model,
                  ew_innovation *self, lanes innovation) {
    lane_mask known = innovation == innovation;
    lanes z = only(known, innovation), excess = z * z - 1, score = all(0);
    for (int w = 0; w < EW_INNOVATION_WINDOWS; w++) {
        lanes rate = only(known, all(tuning->rates[w]));
        lanes mean = averaged(load(self->mean[w]), z, rate);
        lanes power = averaged(load(self->power[w]), excess, rate);
        store(self->mean[w], mean);
        store(self->power[w], power);
        score = at_least(score, magnitude(mean) * load(model->per_mean_limit[w]));
        score = at_least(score, power * load(model->per_power_limit[w]));
    }
    lanes age = load(self->age);
    age = only(score > choose(age > 0, all(tuning->release), all(1)), age + 1);
    lane_mask following = (age == 0) | (age > tuning->accept_after);
    store(self->age, age);
    store(self->bias, load(self->bias) + only(following, z * tuning->bias_rate));
    return score;
}

/* A change must be large as well as certain. Gives the score that takes both into account. */
INLINE lanes weigh(const ew_innovation_tuning *tuning, const ew_innovation_model *model,
                   ew_innovation *self, lanes level, lanes certainty) {
    lanes rate = only(level == level, all(tuning->size_rate));
    level = only(level == level, level);
    lanes gates = at_most(magnitude(level) * load(model->per_gate), all(SIZE_CLIP));
    lanes size = averaged(load(self->size), gates, rate);
    lanes offset = averaged(load(self->offset), within(level * load(model->per_far), all(SIZE_CLIP)), rate);
    store(self->size, size);
    store(self->offset, offset);
    lanes gated = choose(size > 1, certainty, at_most(certainty, size));
    lanes score = at_least(gated, magnitude(offset));
    lane_mask on = score > choose(load(self->on) > 0, all(tuning->release), all(1));
    store(self->score, score);
    store(self->on, only(on, all(1)));
    return score;
}

EW_HOT ew_status ew_innovation_run(const ew_innovation_tuning *tuning,
                                   const ew_innovation_model *model, const float *coupling,
                                   ew_innovation *state, size_t channels, const double *values,
                                   const uint8_t *states, const uint8_t *breaks, size_t rows,
                                   double *scores, uint8_t *votes) {
    if (channels == 0 || channels > EW_INNOVATION_MAX_CHANNELS) return EW_ERR_PARAM;
    const size_t groups = (channels + LANES - 1) / LANES;
    const lane_mask every = ~(lane_mask){0};
    lanes predicted[EW_INNOVATION_MAX_CHANNELS / LANES];

    for (size_t row = 0; row < rows; row++, values += channels) {
        scores[row] = (double)NAN;
        votes[row] = 0;
        if (breaks[row] || states[row] != EW_RUNNING) {
            for (ew_innovation *self = state; self < state + groups; self++)
                restart(self, every, states[row] == EW_STOPPED ? every : load(self->on) == 0);
            if (states[row] != EW_RUNNING) continue;
        }
        predict(coupling, state, channels, groups, predicted);

        lanes worst = all(0);
        lane_mask voting = {0}, heard = {0};
        for (size_t group = 0; group < groups; group++) {
            const ew_innovation_model *usual = &model[group];
            ew_innovation *self = &state[group];
            lanes level = standardised(values + group * LANES, channels - group * LANES,
                                       usual->centre, usual->per_spread);
            lanes absent = only(level != level, load(self->absent) + 1);
            store(self->absent, absent);
            lane_mask lost = absent == load(usual->patience);
            if (any(lost)) restart(self, lost, lost);

            lanes innovation = innovate(usual, self, level, predicted[group]);
            lanes certainty = test(tuning, usual, self, innovation);
            worst = at_least(worst, weigh(tuning, usual, self, level, certainty));
            voting |= load(self->on) > 0;
            heard |= level == level;
        }
        if (any(heard)) scores[row] = (double)largest(worst);
        votes[row] = any(voting);
    }
    return EW_OK;
}
