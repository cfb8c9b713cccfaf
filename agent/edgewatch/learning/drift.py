"""Fits the bands of the `drift` advisory."""

from typing import Any

import numpy as np

from edgewatch.learning.pairs import find_pairs
from edgewatch.learning.series import SLOW, autocorrelation, band, present, resolution, smoothed
from edgewatch.monitors.healthy import Healthy

DRIFT_WINDOW = 64


def drift_bands(healthy: Healthy, channels: tuple[str, ...]) -> dict[str, Any]:
    """Four spreads of the smoothed level, and at least two of the readings themselves."""
    table = healthy.table[:, [healthy.channels.index(channel) for channel in channels]]
    pairs, columns = find_pairs(table), [present(column) for column in table.T]
    bands, digits = [band(values) for values in columns], [resolution(values) for values in columns]
    slow = [autocorrelation(values) > SLOW for values in columns]
    for pair in pairs:
        columns.append(present(pair.remainder(table)))
        centre, spread, digit = pair.band(table)
        bands.append((centre, spread))
        digits.append(digit)
        slow.append(slow[pair.channel] or slow[pair.partner])
    limits = []
    for values, (centre, spread), digit, wary in zip(columns, bands, digits, slow, strict=True):
        level, least = smoothed(values - centre, DRIFT_WINDOW), (4 if wary else 2) * spread
        limits.append(float(max(4 * level.std(), 1.25 * np.abs(level).max(), least, 1.5 * digit)))
    return {
        "channels": list(channels),
        "pairs": [list(pair) for pair in pairs],
        "centre": [centre for centre, _ in bands],
        "spread": [spread for _, spread in bands],
        "limit": limits,
        "window": DRIFT_WINDOW,
    }
