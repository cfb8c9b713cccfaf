"""Payloads in words, for several commands."""

from collections.abc import Mapping
from typing import Any

_CAVEATS = {
    "assumed": ", assumed",
    "no_readings": ", without readings",
    "beyond_experience": ", beyond experience",
}


def life_text(life: Mapping[str, Any]) -> str | None:
    """The body of a `rul` message as the median and its 90 % interval."""
    if life.get("rul") is None:
        return None
    median, low, high = (_figure(life[key]) for key in ("rul", "rul_low", "rul_high"))
    caveat = _CAVEATS.get(life.get("status", ""), "")
    return f"{median} {life['unit']} ({low} to {high}){caveat}"


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
