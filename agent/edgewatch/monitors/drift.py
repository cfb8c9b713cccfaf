"""Watches for a level that has left the range it was learned in. Nothing here ever adapts."""

import math
from typing import Any

from edgewatch.block import Block, floats
from edgewatch.findings import Checkpoint, Course, Evidence
from edgewatch.kernels.drift import DriftKernel
from edgewatch.monitors import Scores
from edgewatch.monitors.wording import beside_usual


class Drift:
    """Has the shape of a monitor, but votes for the `drift` advisory instead of `anomaly`."""

    def __init__(self, parameters: dict[str, Any], sensitivity: float) -> None:
        self._channels: tuple[str, ...] = tuple(parameters["channels"])
        self._bands = [
            (float(centre), float(spread))
            for centre, spread, _ in zip(
                parameters["centre"], parameters["spread"], self._channels, strict=True
            )
        ]
        self._limits = [limit / sensitivity for limit in parameters["limit"]]
        self._kernel = DriftKernel(parameters["centre"], self._limits, parameters["window"])
        self._values = floats(0)

    def process(self, rows: Block, course: Course) -> Scores:
        self._values = rows.select(self._channels).values
        return Scores(*self._kernel.run(self._values, course))

    def explain(self, row: int) -> list[Evidence]:
        state = self._kernel.state_after(row)
        evidence = []
        for place, (level, on) in enumerate(zip(state["level"], state["on"], strict=True)):
            if on:
                name, (centre, spread) = self._channels[place], self._bands[place]
                reading = self._values[row * len(self._channels) + place]
                if math.isnan(reading):
                    reading = centre + level * self._limits[place]
                way = "up" if level > 0 else "down"
                text = f"{name} has drifted {way}: {beside_usual(reading, centre, spread)}"
                evidence.append(Evidence("drift", name, abs(level), text))
        return sorted(evidence, key=lambda item: -item.score)

    def checkpoint(self) -> Checkpoint:
        return self._kernel.state.dump()

    def restore(self, state: Checkpoint) -> None:
        self._kernel.state.load(state)
