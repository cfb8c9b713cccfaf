"""Gaussian mixtures on few rows, held back from overconfidence by a guard covariance."""

from dataclasses import dataclass

import numpy as np

from edgewatch.learning.life.lives import Array

_STARTS, _ROUNDS = 10, 40
_GUARD_WEIGHT = 5  # over the number of rows, so the guard fades as they grow


@dataclass(frozen=True)
class Mixture:
    weights: Array
    means: Array
    covariances: Array


def fit_mixture(
    rows: Array, shares: Array, size: int, guard: Array, random: np.random.Generator
) -> Mixture:
    """The likeliest of several starts, which run side by side. A row counts as its share."""
    total, width = shares.sum(), rows.shape[1]
    guard_weight = _GUARD_WEIGHT / total
    belonging = _first_guesses(rows, shares, size, random)  # by start, component and row
    for _ in range(_ROUNDS if size > 1 else 1):
        weights = belonging * shares
        counts = weights.sum(axis=-1) + 1e-12
        means = weights @ rows / counts[..., None]
        centred = rows - means[..., None, :]
        scatter = (centred * weights[..., None]).swapaxes(-1, -2) @ centred
        covariances = (scatter + guard_weight * guard) / (counts + guard_weight)[..., None, None]
        factors = np.linalg.cholesky(covariances)
        white = centred @ np.linalg.inv(factors).swapaxes(-1, -2)
        constants = np.log(counts) - np.log(np.einsum("...ii->...i", factors)).sum(axis=-1)
        logs = constants[..., None] - np.einsum("...i,...i->...", white, white) / 2
        peaks = logs.max(axis=1, keepdims=True)
        belonging = np.exp(logs - peaks)
        sums = belonging.sum(axis=1, keepdims=True)
        belonging /= sums
    best = np.argmax((peaks + np.log(sums))[:, 0] @ shares)
    kept = counts[best] > 1
    counts = counts[best][kept]
    widened = covariances[best][kept] * (1 + width / 2 / counts)[:, None, None]
    return Mixture(counts / counts.sum(), means[best][kept], widened)


def _first_guesses(rows: Array, shares: Array, size: int, random: np.random.Generator) -> Array:
    standard = rows / (rows.std(axis=0) + 1e-12)
    picks = [
        random.choice(len(rows), size, replace=False, p=shares / shares.sum())
        for _ in range(_STARTS if size > 1 else 1)
    ]
    distances = np.sum((standard - standard[np.array(picks)][..., None, :]) ** 2, axis=-1)
    return np.asarray(distances.argmin(axis=1)[:, None] == np.arange(size)[:, None], float)
