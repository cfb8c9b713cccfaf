"""Connects a bus to its port."""

import logging
from collections.abc import Mapping

from edgewatch.sources.modbus.bus import Bus, Poll
from edgewatch.sources.port import Port, PortSettings
from edgewatch.sources.port_reader import PortReader
from edgewatch.sources.reader import Sink

_log = logging.getLogger(__name__)


class BusReader(PortReader):
    def __init__(self, settings: PortSettings, polls: Mapping[str, Poll], trace: bool) -> None:
        self._bus, self._trace = Bus(settings, polls), trace
        super().__init__(settings, self._bus.counters)

    def _serve(self, port: Port, sink: Sink) -> None:
        bus = self._bus
        bus.restart(sink.now())
        while not self._stopped:
            now = sink.now()  # before reading: a reply that waited for us was not late
            received = port.read(4096)
            bus.feed(received, sink.now())
            self._show("<", received)
            if request := bus.request(now):
                port.write(request)
                self._show(">", request)
            self._hand_on(sink)
            self._wait(bus.wake_at - sink.now(), port)

    def _hand_on(self, sink: Sink) -> None:
        for asset, problem in self._bus.problems.items():
            self._report(sink, asset, problem and f"{self._settings.path}: {problem}")
        while self._bus.rows:
            asset, block = self._bus.rows.pop(0)
            block.utc_offset = sink.utc_offset()
            sink.deliver(asset, block)

    def _show(self, direction: str, frame: bytes) -> None:
        if self._trace and frame:
            _log.info("%s %s %s", self._settings.path, direction, frame.hex(" "))
