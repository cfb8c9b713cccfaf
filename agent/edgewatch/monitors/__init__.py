"""Monitors turn rows into scores. Each is one line of MONITORS, and is loaded only if used."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from edgewatch.block import Block, Floats
from edgewatch.findings import Checkpoint, Course, Evidence


class Kind(NamedTuple):
    monitor: str  # a Monitor class
    fit: str  # a function (Healthy, channels, options: Section) -> Fitted
    options: str = ""  # the names of those that `fit` reads, with spaces between


_SYMBOLIC = "symbols depth window limit alpha"
MONITORS = {
    "mean_shift": Kind("monitors.mean_shift:MeanShift", "learning.mean_shift:fit"),
    "known_shift": Kind(
        "monitors.known_shift:KnownShift",
        "learning.known_shift:fit",
        "A B Q R M N window alpha threshold",
    ),
    "pfsa": Kind("monitors.pfsa:Pfsa", "learning.pfsa:fit", _SYMBOLIC),
    "context_chart": Kind(
        "monitors.context_chart:ContextChart", "learning.context_chart:fit", _SYMBOLIC
    ),
    "level": Kind("monitors.level:Level", "learning.level:fit"),
    "stationarity": Kind(
        "monitors.stationarity:Stationarity", "learning.stationarity:fit", "symbols depth window"
    ),
}


@dataclass(slots=True)
class Scores:
    """One entry per row of a block."""

    worst: Floats  # over the monitor's channels; 1.0 is the limit, NaN is no opinion
    votes: bytearray | None  # 1 while it asks for the alarm; None if it only gives evidence


class Monitor(Protocol):
    def __init__(self, parameters: dict[str, Any], sensitivity: float) -> None:
        """`parameters` are what its `fit` gave. Limits are divided by `sensitivity`."""

    def process(self, rows: Block, course: Course) -> Scores:
        """Judges the running rows; masked values are NaN."""

    def explain(self, row: int) -> list[Evidence]:
        """The reasons for the score at one row of the latest block, worst first."""

    def checkpoint(self) -> Checkpoint: ...

    def restore(self, state: Checkpoint) -> None: ...
