"""Commands that arrive over MQTT: each must be fresh, and runs at most once."""

import json
import os
from collections.abc import Mapping
from typing import Any

from edgewatch.daemon.commands import Reply, Risk, execute, find, leave_trace
from edgewatch.daemon.services import Services
from edgewatch.daemon.station import Station
from edgewatch.errors import InputError
from edgewatch.mqtt.connection import Message
from edgewatch.mqtt.payloads import Payload
from edgewatch.section import Section

_FRESH_SECONDS = 60  # beyond the time between two health messages
_MOST_BYTES = 8192
_MOST_REMEMBERED = 1000


class Remote:
    def __init__(self, services: Services, stations: Mapping[str, Station]) -> None:
        self._services, self._stations = services, stations
        self._run = os.urandom(6).hex()
        self._done: dict[str, tuple[float, Payload]] = {}  # by id: when it goes stale, its result

    def subscriptions(self) -> list[str]:
        return [self._services.uplink.topics.of("+", "command")]

    def token(self) -> str:
        """Names this run and this moment, so that it is void after a restart or a wait."""
        return f"{self._run}-{int(self._services.clock.now())}"

    def receive(self, message: Message) -> None:
        topics = self._services.uplink.topics
        for name, station in self._stations.items():
            if message.payload and message.topic == topics.of(name, "command"):
                answer = self._services.envelope() | self._command(station, message.payload)
                self._services.uplink.send(topics.of(name, "result"), answer)

    def _command(self, station: Station, payload: bytes) -> Payload:
        fields = _parse(payload)
        request = Section(fields, "the command")
        name, identity = str(fields.get("command", "")), str(fields.get("id", ""))[:64]
        by = f"{str(fields.get('by') or 'someone')[:64]} (over MQTT)"
        if identity in self._done:
            return self._done[identity][1]
        try:
            risk = find(request.text("command")).risk
            if risk is not Risk.NONE:
                stale_at = self._admit(request, risk)
        except InputError as error:
            leave_trace(station, name, by, False, Reply(str(error)))
            return {"id": identity, "command": name[:64], "ok": False, "message": str(error)}
        result = {"id": identity, "command": name, **execute(station, name, fields, by)}
        if risk is not Risk.NONE:
            self._done[identity] = (stale_at, result)
        return result

    def _admit(self, request: Section, risk: Risk) -> float:
        """Returns when the command goes stale, until which its id must be remembered."""
        config, now = self._services.config, self._services.clock.now()
        if not 0 < len(request.text("id")) <= 64:
            raise request.error("id", "must be 1 to 64 characters, new for each command.")
        run, _, issued = request.text("token").partition("-")
        stale_at = (
            float(issued) + config.publish_every + _FRESH_SECONDS if issued.isdecimal() else 0
        )
        if run != self._run or not now < stale_at or float(issued) > now:
            raise InputError(
                "The command is stale. Quote the `token` of the latest health message."
            )
        if risk is Risk.BLINDS or config.sign_all_commands:
            raise InputError("This command needs a signature. Send it with --key.")
        self._done = {key: done for key, done in self._done.items() if done[0] >= now}
        if len(self._done) >= _MOST_REMEMBERED:
            raise InputError("Too many commands at once. Try again in a minute.")
        return stale_at


def _parse(payload: bytes) -> dict[str, Any]:
    try:
        fields = json.loads(payload) if len(payload) <= _MOST_BYTES else {}
    except (ValueError, RecursionError):
        return {}
    return fields if isinstance(fields, dict) else {}
