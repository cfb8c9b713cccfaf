"""The experiments of the PFSA and context-chart papers, for their tests and their tables."""

import numpy as np

from edgewatch.methods import pfsa
from edgewatch.methods.context_chart import ContextTree
from support.charts import buffer_levels

MATRICES = {
    "P1": np.array([[0.3, 0.3, 0.4], [0.2, 0.4, 0.4], [0.3, 0.5, 0.2]]),
    "P2": np.array([[0.8, 0.1, 0.1], [0.1, 0.2, 0.7], [0.1, 0.1, 0.8]]),
    "P3": np.array([[0.4, 0.5, 0.1], [0.03, 0.95, 0.02], [0.03, 0.02, 0.95]]),
}
RING = sum(p * np.roll(np.eye(5), step, 1) for step, p in ((-1, 0.16), (0, 0.68), (1, 0.16)))
EXACT_BUFFER = ContextTree([(level,) for level in range(5)], RING / 5, smoothing=0)


def second_eigenvalue(matrix):
    return np.sort(np.abs(np.linalg.eigvals(matrix)))[-2]


def stationary(matrix):
    return np.linalg.matrix_power(matrix, 4096)[0]


def chains(matrix, runs, steps, seed=0):
    """Runs by steps + 1 symbols, each started from the stationary law."""
    random, edges = np.random.default_rng(seed), matrix.cumsum(axis=1).T[:-1]
    symbols = np.empty((steps + 1, runs), np.uint8)
    symbols[0] = random.choice(len(matrix), runs, p=stationary(matrix))
    for step in range(steps):
        symbols[step + 1] = (random.random(runs) >= edges.take(symbols[step], axis=1)).sum(axis=0)
    return symbols.T.copy()


def variance_errors(matrix, runs):
    """The mean max-norm error of the bound and of batch means."""
    exact, errors = pfsa.exact_variance(matrix), []
    for run in runs:
        machine = pfsa.Pfsa.fit(run, 3)
        bound = pfsa.variance_bound(machine.transitions, machine.shares).variance
        errors.append([abs(found - exact).max() for found in (bound, pfsa.batch_means(run, 3))])
    return np.mean(errors, axis=0)


def null_rejections(matrix, runs, steps=5000):
    """Per cent, at a nominal 5: the printed Z, r Z with the true shares, and the corrected test."""
    truth, rejected = pfsa.Pfsa(stationary(matrix)[:, None] * matrix), []
    for reference, run in chains(matrix, 2 * runs, steps).reshape(runs, 2, -1):
        printed, corrected = truth.test(run, printed=True), pfsa.Pfsa.fit(reference, 3).test(run)
        times_r = steps * printed.statistic > 5.991  # chi-square with 2 degrees, at 95 %
        rejected.append([printed.p_value < 0.05, times_r, corrected.p_value < 0.05])
    return 100 * np.mean(rejected, axis=0)


def buffer_runs(runs, steps, spread=1.0, seed=0):
    """Runs by steps + 1 levels, each from a uniform start."""
    random = np.random.default_rng(seed)
    levels = buffer_levels(spread * random.normal(size=(runs, steps + 1)))
    return (levels + random.integers(5, size=(runs, 1))) % 5


def buffer_statistics(spread, runs=40_000):
    """The printed and the conditional statistic of runs of 125 steps, on the exact reference."""
    levels = buffer_runs(runs, 125, spread).ravel()
    return [EXACT_BUFFER.slide(levels, 125, printed=printed)[125::126] for printed in (True, False)]


def five_context_percent(steps, pruning=2.0, runs=300):
    trees = (ContextTree.fit(run, 5, pruning=pruning) for run in buffer_runs(runs, steps - 1))
    return 100 * np.mean([(len(tree.contexts), tree.depth) == (5, 1) for tree in trees])
