"""From a sample of a device's lines to the settings that read them."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from edgewatch.errors import EdgewatchError, InputError
from edgewatch.kernels.table import parse_date, parse_value
from edgewatch.sources.lines import cells
from edgewatch.sources.lines.format import SEPARATORS, unit_of_clock
from edgewatch.sources.lines.rows import header_names, is_column_name
from edgewatch.sources.source import MOST_CHANNELS, is_name

WIDEST_ROW = 100  # a line of more values than this is a burst
_TIME_NAMES = {"t", "ts", "time", "timestamp", "uptime", "epoch", "seconds"}
_COUNTER_NAMES = {"n", "i", "seq", "count", "counter", "index", "sample", "id"}
_HEX = re.compile(r"(0[xX])?[0-9a-fA-F]{2,8}")

Row = tuple[float, dict[str, str]]  # when it came, and its cells by name


@dataclass
class Guess:
    settings: dict[str, Any] = field(default_factory=dict)
    channels: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def guess_lines(lines: list[tuple[float, str]], fragment: str, waveform: float | None) -> Guess:
    guess = Guess()
    headers = [fragment, *(line for _, line in lines)]
    lines = [(when, line) for when, line in lines if re.search("[0-9]", line)]
    lines = _without_checksums(lines, guess)
    named = _named_rows(lines, guess)
    rows = named or _bare_rows(lines, headers, guess)
    names = _common_names(rows)
    if len(names) > WIDEST_ROW and not named:
        return _as_bursts(guess, rows, names, waveform)
    clock = _find_clock(rows, names, guess)
    fields = [name if name == clock or _is_measured(name, rows, guess) else "" for name in names]
    if not (measured := [name for name in fields if name not in ("", clock)]):
        raise EdgewatchError(
            f"found no readings in lines such as {lines[-1][1][:60]!r}. "
            "Describe them with a pattern, as docs/sources.md shows."
        )
    guess.settings["fields"] = list(filter(None, fields))[:MOST_CHANNELS] if named else fields
    if waveform:
        guess.settings |= {"waveform": waveform, "burst": 1024, "axes": measured}
    return guess


def _without_checksums(lines: list[tuple[float, str]], guess: Guess) -> list[tuple[float, str]]:
    checked = [(when, cells.without_checksum(line.encode())) for when, line in lines]
    sound = [(when, body.decode()) for when, body in checked if body]
    if 2 * len(sound) <= len(lines):
        return lines
    guess.settings["checksum"] = "nmea"
    return sound


def _named_rows(lines: list[tuple[float, str]], guess: Guess) -> list[Row]:
    rows = []
    for when, line in lines:
        found = cells.from_json(line) if line.startswith("{") else cells.labelled(line, None)
        if found and any(found.values()):
            rows.append((when, found))
    latest = lines[len(lines) // 2][0]  # boot messages are over by then
    recent = sum(when >= latest for when, _ in rows)
    if 2 * recent < sum(when >= latest for when, _ in lines):
        return []
    if any(re.match(r"-?\d+,\d", cell) for cell in rows[-1][1].values()):
        guess.settings["decimal"] = ","
    return rows


def _bare_rows(lines: list[tuple[float, str]], headers: list[str], guess: Guess) -> list[Row]:
    def fit(marks: tuple[str, str]) -> float:
        tables = [cells.delimited(line, marks[0])[:WIDEST_ROW] for _, line in lines[-20:]]
        return sum(_is_value(cell, marks[1]) / len(row) for row in tables for cell in row)

    choices = [(mark, ".") for mark in SEPARATORS] + [(m, ",") for m in SEPARATORS if m != ","]
    separator, decimal = max(choices, key=lambda marks: round(fit(marks), 6))
    if decimal == ",":
        guess.settings["decimal"] = decimal
    table = [(when, cells.delimited(line, separator)) for when, line in lines]
    prefix = _prefix([row[0] for _, row in table if len(row) > 1], len(table), decimal)
    if prefix:
        guess.settings["prefix"] = prefix + separator
        table = [(when, row[1:]) for when, row in table if row[:1] == [prefix]]
    table = [(when, row) for when, row in table if any(_is_value(cell, decimal) for cell in row)]
    if not table:
        return []
    width = Counter(len(row) for _, row in reversed(table)).most_common(1)[0][0]
    if width > 1:
        guess.settings["separator"] = separator
    names = _header(headers, separator, width)
    if not names:
        names = tuple(f"value{number}" for number in range(1, width + 1))
        guess.notes.append("The device does not name its values. Rename them in fields.")
    return [(when, dict(zip(names, row, strict=True))) for when, row in table if len(row) == width]


def _prefix(first_cells: list[str], lines: int, decimal: str) -> str | None:
    """A word that starts the lines: a sentence's name, or a scale's ST for a settled reading."""
    words = Counter(
        cell for cell in first_cells if cell.isascii() and cell and not _is_value(cell, decimal)
    )
    if 2 * words.total() <= lines or max(words.values()) < 2:
        return None
    return "ST" if "ST" in words else words.most_common(1)[0][0]


def _header(lines: list[str], separator: str, width: int) -> tuple[str, ...]:
    for line in reversed(lines):
        names = header_names(line, separator)
        is_header = len(set(names)) == len(names) == width and all(map(is_column_name, names))
        if is_header and width > 1:  # one word alone is more likely a greeting
            return names
    return ()


def _common_names(rows: list[Row]) -> list[str]:
    seen = Counter(name for _, row in rows for name in row)
    latest = {name for _, row in rows[len(rows) // 2 :] for name in row}
    least = min(2, len(rows))
    return [name for name, n in seen.items() if n >= least and name in latest and is_name(name)]


def _as_bursts(guess: Guess, rows: list[Row], names: list[str], waveform: float | None) -> Guess:
    if not waveform:
        raise InputError(
            f"each line holds {len(names)} values, which looks like a burst of a waveform. "
            "Give its sampling rate with --waveform HZ."
        )
    guess.notes.clear()
    if clock := _find_clock(rows, names[:1], guess):
        guess.settings["fields"] = [clock]
    guess.settings["waveform"] = waveform
    return guess


def _find_clock(rows: list[Row], names: list[str], guess: Guess) -> str | None:
    decimal = guess.settings.get("decimal", ".")
    for name in names:
        timed = [(when, row[name]) for when, row in rows[-50:] if row.get(name)]
        counts = [parse_value(cell.encode(), decimal) for _, cell in timed]
        numbers = [count for count in counts if count is not None]
        if timed and not numbers and all(parse_date(cell.encode()) for _, cell in timed):
            unit: str | None = "s"
        elif len(numbers) == len(counts) > 1:
            unit = _counter_unit(name, numbers, timed[-1][0] - timed[0][0])
        else:
            continue
        if unit:
            guess.settings["time"] = name
            if unit != (unit_of_clock(name) or "s"):
                guess.settings["time_unit"] = unit
            return name
    return None


def _counter_unit(name: str, counts: list[float], seconds: float) -> str | None:
    """A clock rises, and either has a clock's name or keeps pace with ours."""
    steps = [later - earlier for earlier, later in pairwise(counts)]
    if sum(not step > 0 for step in steps) > len(steps) // 10:
        return None
    if unit := unit_of_clock(name):
        return unit
    if 1.5e9 < counts[-1] < 2.5e9 and max(steps) < 1000:
        return "s"
    pace = (counts[-1] - counts[0]) / max(seconds, 1e-9)
    paces = {"ms": 1e3, "us": 1e6} | ({"s": 1.0} if name.lower() in _TIME_NAMES else {})
    whole = all(count.is_integer() for count in counts) or name.lower() in _TIME_NAMES
    return next((u for u, usual in paces.items() if whole and 0.7 < pace / usual < 1.4), None)


def _is_measured(name: str, rows: list[Row], guess: Guess) -> bool:
    decimal = guess.settings.get("decimal", ".")
    column = [row[name] for _, row in rows if row.get(name)]
    numbers = sum(_is_number(cell, decimal) for cell in column)
    if name.lower() in _COUNTER_NAMES and all(map(str.isdigit, column)):
        guess.notes.append(f"{name} is left out, as it looks like a counter or a label.")
        return False
    if column and all(map(_HEX.fullmatch, column)):
        if 0 < numbers < len(column) or any(cell.startswith("0x") for cell in column):
            guess.channels[name] = {"hex": True}
            guess.notes.append(f"{name} is read as hexadecimal. It may need a scale.")
            return True
        if numbers and column[-1].startswith("0") and len(column[-1]) > 2:
            guess.notes.append(f"If {name} is hexadecimal, give its channel hex = true.")
    if 2 * numbers <= len(column):
        return False
    if unit := cells.split_unit(column[-1])[1]:
        guess.channels[name] = {"unit": unit}
    return True


def _is_number(cell: str, decimal: str) -> bool:
    return parse_value(cells.split_unit(cell)[0].encode(), decimal) is not None


def _is_value(cell: str, decimal: str) -> bool:
    return bool(cell) and (
        _is_number(cell, decimal) or parse_date(cell.encode(), "dmy") is not None
    )
