"""Burst features, symbol counts and context trees, written the plain way."""

from collections import defaultdict

import numpy as np


def shape_features(samples):
    x = samples.astype(float) - samples.astype(float).mean()
    rms, peak = np.sqrt(np.mean(x**2)), np.abs(x).max()
    lags = [x[lag:] @ x[:-lag] / (x @ x) for lag in range(1, 5)]
    return [rms, peak, peak / rms, np.mean(x**4) / rms**4, *lags]


def velocity_rms(acceleration, rate):
    hertz = np.fft.rfftfreq(len(acceleration), 1 / rate)
    band = (hertz >= 10) & (hertz <= 1000)
    velocity = np.fft.rfft(acceleration)[band] / (2 * np.pi * hertz[band])
    return np.sqrt(2 * np.sum(np.abs(velocity) ** 2)) / len(acceleration)


def burst_symbols(samples, edges):
    return np.searchsorted(edges + samples.astype(float).mean(), samples, side="right")


def context_counts(symbols, alphabet, contexts):
    """Each symbol goes to the longest of the contexts (newest symbol first) that fits its past."""
    depth = max(map(len, contexts))
    counts = np.zeros((len(contexts), alphabet), int)
    for t in range(depth, len(symbols)):
        if max(symbols[t - depth : t + 1]) < alphabet:
            past = tuple(symbols[t - depth : t][::-1])
            fitting = [context for context in contexts if past[: len(context)] == context]
            counts[contexts.index(max(fitting, key=len)), symbols[t]] += 1
    return counts


def conditional_g(counts, reference):
    expected = (reference + 0.5) / (reference + 0.5).sum(1, keepdims=True)
    expected = expected * counts.sum(1, keepdims=True)
    seen = counts > 0
    return 2 * np.sum(counts[seen] * np.log(counts[seen] / expected[seen]))


def kept_nodes(symbols, alphabet, depth, pruning):
    nodes = defaultdict(lambda: np.zeros(alphabet))
    for t, symbol in enumerate(symbols):
        for length in range(min(t, depth) + 1):
            nodes[tuple(symbols[t - length : t][::-1])][symbol] += 1
    kept, total = {()}, len(symbols) + 1
    for node, counts in nodes.items():
        parent, seen = nodes[node[:-1]], counts > 0
        gain = counts[seen] @ np.log2(counts[seen] / counts.sum() * parent.sum() / parent[seen])
        if alphabet ** len(node) <= total and gain > pruning * (alphabet + 1) * np.log2(total):
            kept.update(node[:length] for length in range(len(node) + 1))
    return kept
