"""What the user may say about learning. The daemon holds this, so it stays free of NumPy."""

import json
from dataclasses import dataclass, field
from typing import Any

from edgewatch.errors import suggest
from edgewatch.monitors import MONITORS
from edgewatch.section import Section

MIN_ROWS = 150
MIN_BURSTS = 50


@dataclass(frozen=True)
class LearnSettings:
    """Survives `LearnSettings(**json.loads(json.dumps(asdict(settings))))`."""

    learn_for: float = 86400.0  # running seconds, when learning on site
    # By monitor: its options, and `channels` in place of those it would get by default.
    monitors: dict[str, dict[str, Any]] = field(default_factory=dict)
    regimes: list[str] | None = None  # channels that tell regimes; None finds them, [] has none
    units: dict[str, str] = field(default_factory=dict)  # by channel
    sources: list[str] = field(default_factory=list)  # names of the recordings, for the record

    @classmethod
    def read(cls, asset: Section) -> "LearnSettings":
        table = asset.table("monitors")
        monitors = {}
        for name in table:
            if name not in MONITORS:
                raise table.error(name, f"is not a monitor. {suggest(name, MONITORS)}")
            # Each monitor checks its own options when it is fitted.
            monitors[name] = options = dict(table.value(name, dict, "a table of options"))
            Section(options, f"{table.place}: {name}").texts("channels")
            try:
                json.dumps(options, allow_nan=False)
            except (TypeError, ValueError):
                raise table.error(name, "options must be numbers, text or lists.") from None
        regimes = list(asset.texts("regimes")) if "regimes" in asset else None
        return cls(asset.duration("learn_for", cls.learn_for, low=1), monitors, regimes)
