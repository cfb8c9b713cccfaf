"""How a channel's departure from its learned band is put into words."""

import math
from collections.abc import Sequence
from typing import Any


def figure(value: float, spread: float) -> str:
    """With as many digits as the spread makes meaningful."""
    if not (0 < spread < math.inf and abs(value) < 1e9) or spread < 1e-7:
        return f"{value:.6g}"
    return f"{value:z.{max(0, 1 - math.floor(math.log10(spread)))}f}"


def beside_usual(value: float, centre: float, spread: float) -> str:
    return f"{figure(value, spread)}, usually {figure(centre, spread)} ± {figure(spread, spread)}"


def telling_places(pairs: Sequence[Any], on: Sequence[float]) -> list[int]:
    """A channel that left its own band says more than the pairs that it broke by doing so."""
    first = len(on) - len(pairs)
    broken = [place for place, (a, b, _) in enumerate(pairs, first) if not (on[a] or on[b])]
    return [*range(first), *broken]
