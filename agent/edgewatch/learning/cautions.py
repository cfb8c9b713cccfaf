"""What the user should know about the healthy data before trusting the model."""

from collections.abc import Iterator
from typing import Any

from edgewatch.learning.channels import still_changing
from edgewatch.learning.healthy import Healthy
from edgewatch.text import readable_duration

_AMPLE_ROWS, _AMPLE_BURSTS = 1000, 100


def cautions(
    healthy: Healthy, telling: tuple[str, ...], reference: dict[str, Any]
) -> Iterator[str]:
    count = len(healthy.table)
    ample, kind = (_AMPLE_BURSTS, "bursts") if healthy.waveform else (_AMPLE_ROWS, "rows")
    if count < ample:
        yield (
            f"{count} {kind} ({readable_duration(count * healthy.period)}) is little data. It "
            "cannot show rare events, other loads or daily cycles, and those may raise false "
            f"alarms. {ample} {kind} or more give firmer limits."
        )

    columns = dict(zip(healthy.channels, healthy.table.T, strict=True))
    changing = [f"{name} {way}" for name in telling if (way := still_changing(columns[name]))]
    if changing:
        yield (
            f"The machine was still changing while it was learned ({', '.join(changing)}). If that "
            "was warm-up or wear, it now counts as normal: learn again from a steady stretch."
        )

    for name, quality in reference["channels"].items():
        if quality["impossible_readings"]:
            yield f"{name}: {quality['impossible_readings']} impossible readings were left out."
    if not reference["monitors"]:
        yield "Every monitor is switched off, so this model can never raise `anomaly`."
    if (held_out := reference["held_out"]) and held_out["share"] > 0.05:
        yield (
            f"Held-out healthy data were in alarm {held_out['share']:.0%} of the time, so some "
            "states were seen only once. Learn from a longer stretch, or lower the sensitivity."
        )
