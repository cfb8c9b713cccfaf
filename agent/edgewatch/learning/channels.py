"""What healthy data say about each channel alone: its band, its quality, its sensor's limits."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from edgewatch.block import floats
from edgewatch.kernels.sensors import SensorChecks
from edgewatch.learning.gather import as_floats
from edgewatch.learning.healthy import Healthy
from edgewatch.learning.series import (
    SLOW,
    Values,
    autocorrelation,
    band,
    holds_states,
    longest_run,
    present,
    resolution,
    robust_spread,
    smoothed,
)

NEVER = 1e300
_LARGEST = 1e100  # squares and sums of any possible reading stay finite
DRIFT_WINDOW = 64
_UNCHECKED = {
    "near_low": -NEVER,
    "near_high": NEVER,
    "possible_low": -NEVER,
    "possible_high": NEVER,
    "stuck_after": NEVER,
    "missing_after": NEVER,
}


def character(values: Values) -> str:
    if np.ptp(values) == 0:
        return "constant"
    if holds_states(values):
        return "states"
    return "slow" if autocorrelation(values) > SLOW else "fast"


def profile(column: Values) -> dict[str, Any]:
    """The band and the data quality, for reports."""
    values = present(column)
    centre, spread = band(values)
    return {
        "character": character(values),
        "centre": centre,
        "spread": spread,
        "lowest": float(values.min()),
        "highest": float(values.max()),
        "resolution": resolution(values),
        "autocorrelation": round(autocorrelation(values), 4),
        "missing_share": round(1 - len(values) / len(column), 6),
        "longest_flat_rows": longest_run(np.diff(values) == 0) + 1,
    }


def missing_after(column: Values) -> int:
    return max(5, 4 * longest_run(np.isnan(column)))


def _value_limits(low: float, high: float) -> dict[str, float]:
    # A fault can take a channel that idles near zero a long way, so that gets more room.
    size = max(abs(low), abs(high)) or 1.0
    reach = min(size * (100 if high - low < size / 2 else 1000), _LARGEST)
    margin = max(3 * (high - low), size / 2)
    return {
        "near_low": max(low - margin, -reach),
        "near_high": min(high + margin, reach),
        "possible_low": -reach,
        "possible_high": reach,
    }


def _by_field(limits: list[Mapping[str, float]]) -> dict[str, list[float]]:
    return {key: [float((_UNCHECKED | dict(one))[key]) for one in limits] for key in _UNCHECKED}


def without_impossible(table: Values, checked: list[bool]) -> Values:
    """A device's error codes must not widen the band that is learned."""
    limits: list[Mapping[str, float]] = []
    for column, check in zip(table.T, checked, strict=True):
        values = present(column)
        if not (check and len(values)):
            limits.append({})
            continue
        low, high = np.quantile(values, [0.02, 0.98]).tolist()
        limits.append(_value_limits(low, high))
        if low == high == 0:  # nearly always at rest, which says nothing of its range
            limits[-1] = {**limits[-1], "possible_low": -_LARGEST, "possible_high": _LARGEST}
    masked = floats(table.size)
    checks = SensorChecks(_by_field(limits), table.shape[1])
    list(checks.edges(as_floats(table), bytearray(len(table)), masked))
    return np.frombuffer(masked).reshape(table.shape)


def sensor_limits(table: Values, running: Values, checked: list[bool]) -> dict[str, list[float]]:
    """From all the rows, and from those of them in which the machine ran."""
    limits: list[Mapping[str, float]] = []
    for column, while_running, check in zip(table.T, running.T, checked, strict=True):
        if not check:
            limits.append({})
            continue
        values = present(while_running)
        repeats = np.diff(values) == 0
        # A coarse sensor on a calm day can rest far longer than it ever did in learning.
        stuck_after = max(32, (16 if repeats.mean() > 0.5 else 4) * (longest_run(repeats) + 1))
        may_rest = len(np.unique(values)) <= 3 or repeats.mean() > 0.98
        limits.append(
            _value_limits(float(np.nanmin(column)), float(np.nanmax(column)))
            | {"stuck_after": NEVER if may_rest else stuck_after}
            | {"missing_after": missing_after(column)}
        )
    return _by_field(limits)


def widest_sensor_limits(one: dict[str, Any], other: dict[str, Any]) -> dict[str, list[float]]:
    return {
        key: list(map(min if key.endswith("_low") else max, one[key], other[key])) for key in one
    }


def drift_bands(healthy: Healthy, channels: tuple[str, ...]) -> dict[str, Any]:
    """Four spreads of the smoothed level, and at least two of the readings themselves."""
    centres, spreads, limits = [], [], []
    for channel in channels:
        values = present(healthy.table[:, healthy.channels.index(channel)])
        centre, spread = band(values)
        level = smoothed(values - centre, DRIFT_WINDOW)
        least = (4 if autocorrelation(values) > SLOW else 2) * spread
        limit = max(4 * level.std(), 1.25 * np.abs(level).max(), least, 1.5 * resolution(values))
        centres.append(centre)
        spreads.append(spread)
        limits.append(float(limit))
    return {
        "channels": list(channels),
        "centre": centres,
        "spread": spreads,
        "limit": limits,
        "window": DRIFT_WINDOW,
    }


def still_changing(column: Values) -> str | None:
    """The way that the readings went, if they kept to it, and well beyond their scatter."""
    values = present(column)
    fifths = np.array_split(values, 5)
    levels = np.array([np.median(fifth) for fifth in fifths])
    scatter = max(np.median([robust_spread(fifth) for fifth in fifths]), resolution(values))
    change = levels[-1] - levels[0]
    if abs(change) < 2.5 * scatter or abs(change) < 0.75 * np.abs(np.diff(levels)).sum():
        return None
    return "rising" if change > 0 else "falling"
