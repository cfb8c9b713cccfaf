"""Kennel and Mees's test as the paper words it, and the signals it is tried on."""

from collections import defaultdict
from functools import cache

import numpy as np
from scipy import signal, stats

SAMPLES = 5000


def chosen_contexts(symbols, alphabet, depth):
    """The history, oldest symbol first, at which each symbol is encoded."""
    counts, delta, chosen = {(): np.zeros(alphabet)}, defaultdict(float), []
    for t, symbol in enumerate(symbols):
        path = [tuple(symbols[t - back : t]) for back in range(min(t, depth) + 1)]
        known = [context for context in path if context in counts]
        for context in known:
            if sum(delta[older, *context] for older in range(alphabet)) < -1e-9:
                break
        chosen.append(context)
        for context in known[1:]:
            own, parent = counts[context] + 0.5, counts[context[1:]] + 0.5
            delta[context] += np.log2(own[symbol] / own.sum() / (parent[symbol] / parent.sum()))
        for context in path:
            counts.setdefault(context, np.zeros(alphabet))[symbol] += 1
    return chosen


def node_tables(symbols, in_second, alphabet, depth):
    """For each history that saw both stretches and two symbols or more: stretches by symbols."""
    tables = defaultdict(lambda: np.zeros((2, alphabet), int))
    contexts = chosen_contexts(symbols, alphabet, depth)
    for context, symbol, side in zip(contexts, symbols, in_second, strict=True):
        tables[context][int(side), symbol] += 1
    return {c: t for c, t in tables.items() if t.sum(1).all() and np.count_nonzero(t.sum(0)) > 1}


def node_likelihood(table):
    """None if the node is dropped."""
    total, sizes, frequencies = table.sum(), table.sum(1), table.sum(0)
    if total < 75:
        most, outcomes = frequencies.argmax(), np.arange(sizes[0] + 1)
        chances = stats.hypergeom.pmf(outcomes, total, frequencies[most], sizes[0])
        distances = np.abs(outcomes * total - frequencies[most] * sizes[0])
        return chances @ np.heaviside(distances - distances[table[0, most]], 0.5)
    rare = frequencies * sizes.min() < 5 * total
    bins, pool = list(table.T[~rare]), table[:, rare].sum(1)
    if pool.sum() * sizes.min() >= 5 * total:
        bins.append(pool)
    elif bins:
        min(bins, key=sum)[:] += pool
    return stats.chi2_contingency(bins, correction=False).pvalue if len(bins) > 1 else None


def g_statistic(table):
    seen = table[:, table.sum(0) > 0]
    return stats.chi2_contingency(seen, correction=False, lambda_="log-likelihood").statistic


def word_chi_square(series):
    """The p-value of the naive test that the paper warns against, on words of three symbols."""
    symbols = np.searchsorted(np.quantile(series, [0.25, 0.5, 0.75]), series, "right")
    words = 16 * symbols[:-2] + 4 * symbols[1:-1] + symbols[2:]
    table = np.array([np.bincount(half, minlength=64) for half in np.array_split(words, 2)])
    return stats.chi2_contingency(table[:, table.sum(0) > 0]).pvalue


def autoregression(runs, before, after=None, change=SAMPLES // 2, noise="standard_normal", seed=0):
    """Runs by samples, of unit variance. The coefficient changes from `before` to `after`."""
    rng = np.random.default_rng(seed)
    shocks, last, parts = getattr(rng, noise)((runs, SAMPLES)), rng.standard_normal((runs, 1)), []
    coefficients = (before, before if after is None else after)
    for a, part in zip(coefficients, np.split(shocks - shocks.mean(), [change], 1), strict=True):
        parts.append(signal.lfilter([np.sqrt(1 - a * a)], [1, -a], part, zi=a * last)[0])
        last = parts[-1][:, -1:]
    return np.hstack(parts)


@cache
def lorenz84(runs=1000):
    """Runs by samples of x, every 0.08, by Runge-Kutta steps of 0.02."""

    def slope(point):
        x, y, z = point
        return np.array(
            [-y * y - z * z - (x - 8) / 4, x * (y - 4 * z) - y + 1, x * (4 * y + z) - z]
        )

    point, samples = np.random.default_rng(0).standard_normal((3, runs)), []
    for _ in range(2000 + SAMPLES):
        for _ in range(4):
            k1 = slope(point)
            k2 = slope(point + 0.01 * k1)
            k3 = slope(point + 0.01 * k2)
            point = point + 0.02 / 6 * (k1 + 2 * (k2 + k3) + slope(point + 0.02 * k3))
        samples.append(point[0].copy())
    return np.array(samples[2000:]).T


def southern_oscillation(path):
    """1876-1998: whether the centred 3-month mean is positive, and July 1990 to November 1995."""
    years = np.genfromtxt(path, delimiter=",", skip_header=1)
    means = np.convolve(years[years[:, 0] <= 1998, 1:].ravel(), np.ones(3) / 3, "same")
    return means > 0, ((1990 - 1876) * 12 + 6, (1995 - 1876) * 12 + 11)


def pump_stretches(path):
    """Each channel of SKAB's healthy run, in overlapping stretches of 800 rows."""
    table = np.loadtxt(path, delimiter=";", skiprows=1, usecols=range(1, 9))
    return [column[at : at + 800] for column in table.T for at in range(0, len(table) - 799, 400)]


def percent_below(results, level):
    """Of results whose likelihood, the paper's L, is under the level."""
    return 100 * np.mean([result.log10_likelihood < np.log10(level) for result in results])


def percent_rejected(results):
    """By the block permutation, at 1 %."""
    return 100 * np.mean([result.p_value <= 0.01 for result in results])
