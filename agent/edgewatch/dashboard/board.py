"""What the dashboard has heard. No I/O and no clock here, and the caller holds the lock."""

from edgewatch.dashboard.fields import Fields
from edgewatch.dashboard.traces import Place, Traces, life_spread
from edgewatch.fleet.client import parse_payload
from edgewatch.fleet.overview import Overview, Row
from edgewatch.mqtt.connection import Message

MOST_BYTES = 16 * 2**20  # of all the messages kept, as they came
_MOST_MESSAGE_BYTES = 2**16
_BYTES_OF_A_TOPIC = 500  # so that tiny messages count too


class Board:
    def __init__(self, prefix: str) -> None:
        self.overview, self.traces = Overview(prefix), Traces()
        self.problem: str | None = "connecting to the broker."
        self.overflowed = False
        self._prefix = prefix
        self._connected_at = 0.0
        self._live_at: dict[tuple[str, ...], float] = {}  # by the topic's levels
        self._sizes: dict[tuple[str, ...], int] = {}
        self._bytes = 0

    def subscriptions(self) -> list[str]:
        return [*self.overview.subscriptions(), f"{self._prefix}/+/+/readings"]

    def connected(self, now: float) -> None:
        self.problem, self._connected_at = None, now

    def hear(self, message: Message, now: float) -> None:
        if len(message.payload) > _MOST_MESSAGE_BYTES:
            return
        levels = tuple(message.topic.removeprefix(f"{self._prefix}/").split("/"))
        if not message.payload:
            self._forget(levels, message, now)
        elif fields := Fields(parse_payload(message.payload)):
            if len(levels) != 3 or levels[2] != "readings":
                self._keep(levels, message, now)
            if len(levels) == 3 and not message.retain and self.latest(*levels[:2], "health"):
                self._trace((levels[0], levels[1]), levels[2], fields, now)

    def latest(self, *levels: str) -> Fields:
        return Fields(self.overview.latest(*levels))

    def rows(self, now: float) -> list[Row]:
        return [row for row in self.overview.rows(now) if not self._was_removed(row)]

    def heard_live_at(self, row: Row) -> float | None:
        leaf = (row.asset, "health") if row.asset else ("status",)
        return self._live_at.get((row.gateway, *leaf))

    def is_confirmed(self, row: Row) -> bool:
        """Only the gateway's clock dates a retained message, so that proves nothing about now."""
        return (self.heard_live_at(row) or -1) >= self._connected_at

    def _was_removed(self, row: Row) -> bool:
        """From its gateway's config, while we were away from the broker."""
        assets = self.overview.latest(row.gateway, "status").get("assets")
        listed = row.asset is None or not isinstance(assets, list) or row.asset in assets
        return not listed and not self.is_confirmed(row)

    def _keep(self, levels: tuple[str, ...], message: Message, now: float) -> None:
        size = len(message.payload) + len(message.topic) + _BYTES_OF_A_TOPIC
        growth = size - self._sizes.get(levels, 0)
        # New topics are turned away first, which leaves the known ones room to grow.
        if self._bytes + growth > MOST_BYTES * (1 if levels in self._sizes else 0.75):
            self.overflowed = True
            return
        self.overview.hear(message, now)
        if self.latest(*levels):
            self._sizes[levels] = size
            self._bytes += growth
            if not message.retain:
                self._live_at[levels] = now

    def _forget(self, levels: tuple[str, ...], message: Message, now: float) -> None:
        self.overview.hear(message, now)
        self._bytes -= self._sizes.pop(levels, 0)
        self._live_at.pop(levels, None)
        if levels[2:] == ("health",):
            self.traces.forget((levels[0], levels[1]))

    def _trace(self, place: Place, leaf: str, fields: Fields, now: float) -> None:
        if leaf == "health" and (score := fields.number("score")) is not None:
            self.traces.add(place, "scores", "score", now, (score, score, score), None)
        elif leaf == "rul" and (life := life_spread(fields.number)):
            self.traces.add(place, "scores", "rul", now, life, None)
        elif leaf == "readings":
            channels = fields.table("channels")
            for name, spread in channels.spreads():
                unit = channels.table(name).text("unit", 40)
                self.traces.add(place, "channels", name, now, spread, unit)
