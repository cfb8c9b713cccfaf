"""From the times that a file states to seconds that can be compared: zones, midnight, serials."""

from __future__ import annotations

import re
from array import array
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from edgewatch.block import Floats
from edgewatch.errors import InputError
from edgewatch.kernels.table import CLOCK, DATE, Rows
from edgewatch.sources.recordings.options import ReadOptions
from edgewatch.sources.recordings.timing import Timing

_DAY = 86400
_SERIAL_EPOCH = 25569 * _DAY  # 1970, as a spreadsheet counts
_LAST_WALL_TIME = 2.5e11  # near the end of what datetime holds


def counted_times(first: int, count: int, period: float) -> Floats:
    indices = range(first, first + count)
    return array("d", indices if period == 1 else [index * period for index in indices])


def find_zone(name: str) -> tzinfo | None:
    if not name or name.upper() in ("UTC", "Z"):
        return None
    if match := re.fullmatch(r"(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'"{name}" is not a time zone known here. Write it like Europe/Oslo or UTC+05:30.'
        ) from None


class Clock:
    """Takes a machine's rows in order."""

    def __init__(self, timing: Timing, options: ReadOptions) -> None:
        self._timing, self._period = timing, options.period or 1.0
        wall_time = DATE in timing.roles.values() or timing.serial
        self._zone = find_zone(options.timezone) if wall_time else None
        self._dateless = list(timing.roles.values()) == [CLOCK]
        self._days = 0
        self._step = 0.0
        self._latest = float("-inf")

    def times(self, rows: Rows, first_row: int) -> tuple[Floats, list[int]]:
        """The rows' times, and the rows at which the time steps back."""
        times = rows.times
        if not self._timing.roles:
            return counted_times(first_row, len(times), self._period), []
        if self._timing.serial:
            times = array("d", [round(time - _SERIAL_EPOCH, 3) for time in times])
        if self._dateless:
            times = self._past_midnight(times)
        elif self._zone and not rows.zoned:
            times = self._to_utc(times)
        back = [first_row] if times[0] < self._latest else []
        if rows.steps_back:
            back += (first_row + i for i in range(1, len(times)) if times[i] < times[i - 1])
        self._step = times[-1] - (times[-2] if len(times) > 1 else self._latest)
        self._latest = times[-1]
        return times, back

    def _past_midnight(self, clock_times: Floats) -> Floats:
        times, latest = array("d"), self._latest
        for time in clock_times:
            if time + self._days * _DAY < latest - _DAY / 2:
                self._days += 1
            latest = time + self._days * _DAY
            times.append(latest)
        return times

    def _to_utc(self, wall_times: Floats) -> Floats:
        low, high = min(wall_times), max(wall_times)
        offsets = {*self._offsets(low), *self._offsets(high)}
        if len(offsets) == 1 and high - low < 14 * _DAY:  # clocks never change twice so soon
            [offset] = offsets
            return array("d", [time - offset for time in wall_times])
        times, latest, step = array("d"), self._latest, self._step
        for wall_time in wall_times:
            first, second = (wall_time - offset for offset in self._offsets(wall_time))
            # The hour is in its second run once the clock has gone back, or has stood still
            # where rows are far apart.
            again = first < latest - 600 or (first == latest and step >= 1800)
            time = second if second > first and again else first
            times.append(time)
            latest, step = time, time - latest
        return times

    def _offsets(self, wall_time: float) -> list[float]:
        """From UTC, at the first and the second time that clocks showed this."""
        shown = datetime.fromtimestamp(min(max(wall_time, 0), _LAST_WALL_TIME), UTC)
        moments = (shown.replace(tzinfo=self._zone, fold=fold) for fold in (0, 1))
        return [(moment.utcoffset() or timedelta()).total_seconds() for moment in moments]
