"""The default monitor for rows: window tests on the innovations of a learned Kalman filter."""

import math
from typing import Any

from edgewatch.block import Block
from edgewatch.findings import Checkpoint, Course, Evidence
from edgewatch.kernels.innovation import InnovationKernel
from edgewatch.kernels.records import PerChannel
from edgewatch.monitors import Scores
from edgewatch.monitors.wording import beside_usual


class MeanShift:
    def __init__(self, parameters: dict[str, Any], sensitivity: float) -> None:
        self._parameters = parameters
        self._channels: tuple[str, ...] = tuple(parameters["channels"])
        self._kernel = InnovationKernel(parameters, sensitivity)
        if len(self._channels) != self._kernel.channels:
            raise ValueError("mean_shift does not fit its channels")

    def process(self, rows: Block, course: Course) -> Scores:
        return Scores(*self._kernel.run(rows.select(self._channels).values, course))

    def explain(self, row: int) -> list[Evidence]:
        state = self._kernel.state_after(row)
        scores, on = state["score"], state["on"]
        ranked = sorted(range(len(scores)), key=lambda place: -scores[place])
        return [
            Evidence("mean_shift", self._channels[place], scores[place], self._words(state, place))
            for place in [place for place in ranked if on[place]][:5] or ranked[:1]
        ]

    def _words(self, state: PerChannel, place: int) -> str:
        centre, spread, far = (self._parameters[key][place] for key in ("centre", "spread", "far"))
        level, name = state["level"][place], self._channels[place]
        if math.isnan(level):
            return f"{name} has no reading"
        # Readings that swing to both sides are far from the centre although their mean is not.
        distance = state["size"][place] * self._parameters["gate"][place]
        lasting = state["offset"][place] * far
        way = "erratic" if abs(lasting) < distance / 2 else "high" if lasting > 0 else "low"
        return f"{name} is {way}: {beside_usual(centre + level * spread, centre, spread)}"

    def checkpoint(self) -> Checkpoint:
        return self._kernel.state.dump()

    def restore(self, state: Checkpoint) -> None:
        self._kernel.state.load(state)
