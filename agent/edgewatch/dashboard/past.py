"""An asset's trends and events, which its gateway keeps and gives in pages."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from edgewatch.dashboard.fields import MOST_CHANNELS, Fields
from edgewatch.dashboard.traces import Trace, life_spread, listed
from edgewatch.mqtt.payloads import Payload
from edgewatch.store.queries import PAGE

Ask: TypeAlias = Callable[[Payload], Fields]


class Period(NamedTuple):
    span: str
    step_seconds: int
    points: int


PERIODS = {
    "day": Period("minute", 60, 24 * 60),
    "week": Period("hour", 3600, 7 * 24),
    "month": Period("hour", 3600, 30 * 24),
    "quarter": Period("hour", 3600, 90 * 24),
}


def trends(ask: Ask, period: Period) -> Payload:
    """The period ends at the gateway's newest point, whatever its clock takes the time to be."""
    traces: dict[tuple[str, str], Trace] = {}
    dated = [(t, point) for point in _points(ask, period) if (t := point.time("time")) is not None]
    end = dated[0][0] if dated else 0.0
    start = end - period.points * period.step_seconds
    for time, point in sorted(dated, key=lambda pair: pair[0]):
        if not start < time <= end:
            continue
        scores = dict(point.table("scores").spreads())
        means = {name: mean for name, (_, mean, _) in scores.items()}
        for name, figures in (("score", scores.get("score")), ("rul", life_spread(means.get))):
            if figures:
                traces.setdefault(("scores", name), Trace()).add(time, figures)
        for name, spread in point.table("channels").spreads():
            if ("channels", name) in traces or len(traces) < MOST_CHANNELS:
                traces.setdefault(("channels", name), Trace()).add(time, spread)
    return {"traces": listed(traces)}


def events(ask: Ask) -> Payload:
    """Newest first."""
    found = ask({"command": "events"}).tables("events")[-PAGE:]
    keys = ("type", "alarm", "severity", "message")
    return {
        "events": [
            {"time": event.time("time"), **{key: event.text(key) for key in keys}}
            for event in reversed(found)
        ]
    }


def _points(ask: Ask, period: Period) -> Iterator[Fields]:
    """Newest first."""
    request: Payload = {"command": "trend", "span": period.span}
    for left in range(period.points, 0, -PAGE):
        page = ask(request | {"count": min(left, PAGE)})
        yield from reversed(page.tables("points")[-PAGE:])
        if not (before := page.number("before")):
            return
        request["before"] = before
