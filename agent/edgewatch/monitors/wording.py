"""How a channel's departure from its learned band is put into words."""

import math


def figure(value: float, spread: float) -> str:
    """With as many digits as the spread makes meaningful."""
    if not (0 < spread < math.inf and abs(value) < 1e9) or spread < 1e-7:
        return f"{value:.6g}"
    return f"{value:z.{max(0, 1 - math.floor(math.log10(spread)))}f}"


def beside_usual(value: float, centre: float, spread: float) -> str:
    return f"{figure(value, spread)}, usually {figure(centre, spread)} ± {figure(spread, spread)}"
