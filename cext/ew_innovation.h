/* The learned mean-shift monitor: a steady-state Kalman filter, with window tests on the mean and
 * the power of its innovations. docs/methods/mean-shift-learned.md has the formulas.
 *
 * Channels come in groups of four, one to a vector lane: channel i is lane i % 4 of group i / 4.
 * The spare lanes of the last group must be zero in the model and in the coupling. */
#pragma once
#include "ew_status.h"

#define EW_INNOVATION_MAX_CHANNELS 256
#define EW_INNOVATION_WINDOWS 3

/* A window's rate is the weight of its newest row. */
typedef struct {
    float rates[EW_INNOVATION_WINDOWS];
    float size_rate;    /* of the window on the distance from the centre */
    float bias_rate;    /* at which a lasting innovation is taken into the filter's bias */
    float release;      /* a channel goes on above a score of 1, and off below this */
    float accept_after; /* rows for which the bias is frozen while a channel is on */
} ew_innovation_tuning;

typedef struct {
    double centre[4];
    double per_spread[4];  /* level = (reading - centre) * per_spread */
    float step_scale[4];   /* above 0: the channel is slow, and its steps times this are filtered */
    float error[4];        /* RMS of the healthy prediction errors */
    float clip[4];         /* bound on an innovation */
    float per_gate[4];     /* 1 / the least level that matters */
    float per_far[4];      /* 1 / the level that alarms whatever the innovations say */
    float patience[4];     /* rows without a reading, after which the channel starts afresh */
    float per_mean_limit[EW_INNOVATION_WINDOWS][4];
    float per_power_limit[EW_INNOVATION_WINDOWS][4];
} ew_innovation_model;

/* All zero, with `level` NaN, to begin with. */
typedef struct {
    float level[4];    /* the last one read */
    float filtered[4]; /* the filter's state */
    float bias[4];
    float size[4];   /* smoothed distance from the centre, in gates */
    float offset[4]; /* smoothed level */
    float age[4];    /* rows for which the window tests have been on */
    float absent[4]; /* rows without a reading */
    float score[4];
    float on[4]; /* 1 while the channel votes */
    float mean[EW_INNOVATION_WINDOWS][4];
    float power[EW_INNOVATION_WINDOWS][4]; /* mean square, less 1 */
} ew_innovation;

/* `coupling` has a row per channel, padded to whole groups: how much that channel's filtered value
 * adds to each one's next. Gives each running row the worst channel's score, and a vote if any
 * channel is on. Rows not running, or without any reading, get NaN.
 *
 * A stop empties the windows. A break empties those of channels that are not on, so that a gap in
 * the data does not end an alarm.
 *
 * O(rows * channels^2). EW_ERR_PARAM: channels is 0 or above the maximum. */
ew_status ew_innovation_run(const ew_innovation_tuning *tuning, const ew_innovation_model *model,
                            const float *coupling, ew_innovation *state, size_t channels,
                            const double *values, const uint8_t *states, const uint8_t *breaks,
                            size_t rows, double *scores, uint8_t *votes);
