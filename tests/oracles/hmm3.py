"""The three-state model by matrix exponentials, as textbooks give it."""

import numpy as np
from scipy.linalg import expm
from scipy.stats import multivariate_normal


def transitions(rates, time):
    onset, failure = rates
    return expm(np.array([[-onset, onset], [0, -failure]]) * time)


def chances_worn(model, ages, readings):
    states = list(map(multivariate_normal, model["means"], model["covariances"]))
    belief, worn = np.array([1.0, 0.0]), []
    for interval, reading in zip(np.diff(ages, prepend=0), readings, strict=True):
        belief = belief @ transitions(model["rates"], interval)
        if not np.isnan(reading).any():
            belief = belief * [state.pdf(reading) for state in states]
        belief /= belief.sum()
        worn.append(belief[1])
    return np.array(worn)


def reliability(rates, sudden, worn, age, time):
    shape, scale = sudden
    escapes_sudden = np.exp((age / scale) ** shape - ((age + time) / scale) ** shape)
    return escapes_sudden * np.sum([1 - worn, worn] @ transitions(rates, time))
