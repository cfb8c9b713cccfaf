"""How other threads reach the one that owns the state."""

import logging
import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any

log = logging.getLogger(__name__)


class Inbox:
    """Calls, run in order of arrival by whoever calls `work`."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Callable[..., object], tuple[Any, ...], Lane | None]]
        self._calls = SimpleQueue()

    def post(
        self, call: Callable[..., object], *arguments: Any, lane: "Lane | None" = None
    ) -> None:
        """Safe in a signal handler. With a lane, it waits while that lane is full."""
        if lane:
            lane.places.get()
        self._calls.put((call, arguments, lane))

    def work(self, seconds: float) -> bool:
        """Runs one call, waiting that long for it. Returns whether there was one."""
        try:
            call, arguments, lane = self._calls.get(timeout=max(seconds, 0))
        except Empty:
            return False
        try:
            call(*arguments)
        except Exception:
            log.exception("Internal error; monitoring goes on. Please report it.")
        finally:
            if lane:
                lane.places.put(None)
        return True

    def catch_up(self) -> None:
        """Runs the calls that wait now, and no later ones."""
        for _ in range(self._calls.qsize()):
            self.work(0)


class Lane:
    """Bounds how many of one sender's calls may wait, so that no sender crowds out another."""

    def __init__(self, size: int) -> None:
        self.places: SimpleQueue[None] = SimpleQueue()
        for _ in range(size):
            self.places.put(None)


def start_thread(name: str, work: Callable[[], object]) -> threading.Thread:
    thread = threading.Thread(target=work, name=name, daemon=True)
    thread.start()
    return thread
