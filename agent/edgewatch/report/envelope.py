"""Thins any number of rows to a fixed number of bins, and keeps each bin's extremes."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Values: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

BINS = 1000  # even, so that they merge in pairs
_LARGEST = 1e150  # sums and axis ranges must not overflow


class Series(NamedTuple):
    """One entry per bin; NaN where it holds no value."""

    low: Values
    mean: Values
    high: Values


class Envelope:
    """A bin holds `stride` consecutive rows. When all are full, neighbours merge."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)
        self.rows = 0
        self.stride = 1
        shape = (BINS, len(self.names))
        self._low, self._high = np.full(shape, np.nan), np.full(shape, np.nan)
        self._sum, self._count = np.zeros(shape), np.zeros(shape)

    def add(self, table: Values) -> None:
        """Rows by names."""
        while self.rows + len(table) > BINS * self.stride:
            self._merge_pairs()
        bins = np.arange(self.rows, self.rows + len(table)) // self.stride
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        touched = slice(bins[0], bins[-1] + 1)
        table = np.clip(table, -_LARGEST, _LARGEST)
        known = ~np.isnan(table)
        self._low[touched] = np.fmin(self._low[touched], np.fmin.reduceat(table, starts))
        self._high[touched] = np.fmax(self._high[touched], np.fmax.reduceat(table, starts))
        self._sum[touched] += np.add.reduceat(np.where(known, table, 0), starts)
        self._count[touched] += np.add.reduceat(known, starts, dtype=float)
        self.rows += len(table)

    @property
    def edges(self) -> Values:
        """Where each bin starts, in rows, and where the last one ends."""
        return np.append(np.arange(0.0, self.rows, self.stride), self.rows)

    @property
    def centres(self) -> Values:
        edges = self.edges
        return (edges[:-1] + edges[1:]) / 2

    def __getitem__(self, name: str) -> Series:
        cells = slice(-(-self.rows // self.stride)), self.names.index(name)
        counts = self._count[cells]
        mean = self._sum[cells] / np.where(counts, counts, np.nan)
        return Series(self._low[cells], mean, self._high[cells])

    def count(self, name: str) -> int:
        """How many rows had a value."""
        return int(self._count[:, self.names.index(name)].sum())

    def _merge_pairs(self) -> None:
        for cells, merge, empty in (
            (self._low, np.fmin, np.nan),
            (self._high, np.fmax, np.nan),
            (self._sum, np.add, 0),
            (self._count, np.add, 0),
        ):
            cells[: BINS // 2] = merge(cells[0::2], cells[1::2])
            cells[BINS // 2 :] = empty
        self.stride *= 2


def extent(*parts: Values | list[float]) -> tuple[float, float]:
    """The least and the greatest value, or NaN twice if there is none."""
    values = np.concatenate([*parts, [np.nan]])
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
