"""Finds the table in the first lines of a file: its header, its units and where its rows start."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from edgewatch.errors import InputError
from edgewatch.sources.recordings.cells import kind_of, leaves_quote_open, plain, split, split_unit
from edgewatch.sources.recordings.column import Column, name_columns
from edgewatch.sources.recordings.dialect import (
    JUDGED_COLUMNS,
    find_decimal,
    find_separator,
    is_data,
    usual_width,
)
from edgewatch.sources.recordings.notes import Notes
from edgewatch.sources.recordings.options import MOST_COLUMNS, ReadOptions
from edgewatch.sources.recordings.text import UNREADABLE, Text

_UNIT = (
    r"[(\[].*[)\]]|-+|\S{0,4}[°%/]\S{0,5}|deg ?[cf]?|[mkµμun]?(s|m|g|v|a|w|pa|hz|bar|n|nm|l|wh|va)"
    r"|[cfkh]|secs?|min|rpm|psi[ag]?|hpa|db|ppm|ips|gpm|rh|volts?|amps?|utc|units?"
    r"|ts|rn|smp|avg|max|tot|std"  # as Campbell loggers describe their columns
)
_MOST_LINES_IN_A_CELL = 8


class Layout(NamedTuple):
    separator: str
    decimal: str
    columns: list[Column]  # the first MOST_COLUMNS of them
    width: int  # cells in a row
    spare: int  # further columns that the header names and most rows leave off
    start: int  # lines before the first row
    header: list[str]  # its cells, should it come again
    last_cells: list[str]  # of the first rows


class _Line(NamedTuple):
    number: int  # from 0
    cells: list[str]
    comment: bool


def find_layout(sample: list[str], text: Text, options: ReadOptions, notes: Notes) -> Layout:
    records = [(number, line) for number, line in _records(sample) if line.strip(' \t,;|"')]
    if text.headed:
        records = [(0, sample[0]), *(record for record in records if record[0])]
    plain_lines = [line for _, line in records if not line.startswith(("#", UNREADABLE))]
    if not plain_lines:
        raise InputError("it holds no rows. Check that it is the right file.")
    separator = "\t" if text.converted else find_separator(plain_lines, options.decimal)
    lines = [
        _Line(number, split(line.lstrip("#"), separator), line.startswith("#"))
        for number, line in records
        if not line.startswith(UNREADABLE)
    ]
    width = usual_width([line.cells for line in lines if not line.comment])
    if text.headed:
        titles, units, body, start = lines[0].cells, [""], lines[1:], 1
        width = len(titles)
    else:
        # Between blanks, more names than cells means that a name has a space in it.
        titles, units, body = _find_header(lines, width, separator != " ", notes)
        start = body[0].number if body else len(sample)
    rows = [line.cells for line in body if _fits(line, width)]
    if not rows:
        raise InputError("it holds no rows of numbers. Check that it is the right file.")

    header = titles
    titles = _given_titles(options.columns, rows) or _align(titles, rows, width)
    cells = (cell for row in rows[:: len(rows) // 40 + 1] for cell in row[:JUDGED_COLUMNS])
    decimal, grouped = find_decimal(cells, separator, options.decimal, notes)
    titles = [" ".join(title.split()) for title in titles[: min(width, MOST_COLUMNS)]]
    units = [re.sub(r"^[(\[]|[)\]]$|^-+$", "", unit) for unit in units] + [""] * len(titles)
    columns = [
        Column(i, titles[i], name, unit or units[i], [row[i] for row in rows], decimal, grouped)
        for i, (name, unit) in enumerate(name_columns(titles))
    ]
    last_cells = [row[width - 1] for row in rows]
    spare = max(0, len(_trimmed(header)) - width)
    return Layout(separator, decimal, columns, width, spare, start, header, last_cells)


def _records(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The lines and their numbers, with those that a quoted cell spans joined."""
    number = 0
    while number < len(lines):
        count = 1
        if leaves_quote_open(lines[number]):
            for more in range(2, _MOST_LINES_IN_A_CELL + 1):
                if " ".join(lines[number : number + more]).count('"') % 2 == 0:
                    count = more
                    break
        yield number, " ".join(lines[number : number + count])
        number += count


def _fits(line: _Line, width: int) -> bool:
    return not line.comment and len(line.cells) >= width and not any(line.cells[width:])


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _find_header(
    lines: list[_Line], width: int, ragged: bool, notes: Notes
) -> tuple[list[str], list[str], list[_Line]]:
    """The columns' titles, their units, and the lines from the first row on."""
    first = _first_row(lines, width)
    above = [line for line in lines[:first] if not _is_damaged_row(line, width)]
    units: list[str] = []
    while len(above) > 1 and _is_units(above[-1].cells, above[-2].cells):
        units = above.pop().cells
    fitting = [line for line in above if _can_name(line.cells, lines[first:], width, ragged)]
    if fitting:
        header = max(reversed(fitting), key=_count_names)
        below = (line for line in lines[:first] if line.number > header.number)
        damaged = [line for line in below if not line.comment and _has_values(line.cells)]
        return header.cells, units, damaged + lines[first:]
    if first + 1 < len(lines) and _has_numbers_for_names(
        lines[first].cells, lines[first + 1].cells
    ):
        return lines[first].cells, [], lines[first + 1 :]
    if above and width <= MOST_COLUMNS:
        notes.remark(
            f"Line {above[-1].number + 1} is not taken as a header, since it does not have a name "
            f"for each of the {width} columns. --columns can name them."
        )
    return [], [], [line for line in lines[:first] if line not in above] + lines[first:]


def _first_row(lines: list[_Line], width: int) -> int:
    """The first line with data in most of the columns that hold data further down."""
    last = [line.cells for line in lines if _fits(line, width)][-12:]
    judged = range(min(width, JUDGED_COLUMNS))
    places = [i for i in judged if 3 * sum(is_data(row[i]) for row in last) >= len(last)]
    for index, line in enumerate(lines):
        if _fits(line, width):
            kinds = [kind_of(line.cells[i]) for i in places]
            if len(kinds) - kinds.count("empty") > 2 * kinds.count("text"):
                return index
    return len(lines)


def _count_names(line: _Line) -> int:
    return len({cell for cell in line.cells[:JUDGED_COLUMNS] if kind_of(cell) == "text"})


def _has_values(cells: list[str]) -> bool:
    return any(is_data(cell) and not split_unit(cell)[1] for cell in cells[:JUDGED_COLUMNS])


def _is_damaged_row(line: _Line, width: int) -> bool:
    """Names may be whole numbers, but not the first of them; and none is a fraction or a date."""
    filled = list(filter(None, line.cells[:JUDGED_COLUMNS]))
    if line.comment or not filled:
        return False
    others = [cell for cell in filled[1:] if not cell.isdigit()] if _fits(line, width) else []
    return _has_values([filled[0], *others]) or all(kind_of(cell) == "empty" for cell in filled)


def _is_units(cells: list[str], above: list[str]) -> bool:
    filled = [plain(cell).lower() for cell in cells[:JUDGED_COLUMNS] if cell]
    units = sum(len(cell) <= 20 and bool(re.fullmatch(_UNIT, cell)) for cell in filled)
    named = sum(map(bool, above[:JUDGED_COLUMNS]))
    return 2 * units > len(filled) and named >= len(filled) and len(above) >= len(cells)


def _can_name(cells: list[str], body: list[_Line], width: int, ragged: bool) -> bool:
    rows = [line.cells for line in body[:20] if _fits(line, width)]
    used = [i for i in range(width) if any(row[i] for row in rows)]
    titles = _align(cells, rows, width)
    if len(_trimmed(cells)) > width:  # rows may leave off their last cells, but not most of them
        return ragged and len(_trimmed(cells)) <= 1.5 * width
    return 2 * sum(bool(titles[i]) for i in used) >= max(len(used), 1)


def _align(titles: list[str], rows: list[list[str]], width: int) -> list[str]:
    """A title for each cell of a row. They are all empty if the header does not fit."""
    if len(titles) >= width or (rows and not any(any(row[len(titles) :]) for row in rows)):
        return titles + [""] * (width - len(titles))
    if titles and rows and len(titles) == width - 1:
        kinds = [kind_of(cell) for cell in rows[0][:JUDGED_COLUMNS]]
        if "clock" in kinds[1:]:  # a space has cut the time from its date
            place = kinds.index("clock", 1)
            return [*titles[:place], "", *titles[place:]]
        if [row[0] for row in rows[:3]] in (["0", "1", "2"], ["1", "2", "3"]) and width > 2:
            return ["", *titles]  # R and pandas leave the index unnamed
    return [""] * width


def _has_numbers_for_names(first: list[str], second: list[str]) -> bool:
    """As in "time,1,2,3", or in the 0,1,2 that pandas writes for unnamed columns."""
    names = first[1:] if not is_data(first[0]) else first
    if not all(name.isdigit() for name in names) or all(cell.isdigit() for cell in second):
        return False
    if kind_of(first[0]) == "text":
        return is_data(second[0])
    return len(first) > 2 and names == [str(i) for i in range(len(names))]


def _given_titles(names: tuple[str, ...], rows: list[list[str]]) -> list[str]:
    if not names:
        return []
    width, used = len(rows[0]), max(len(_trimmed(row)) for row in rows)
    if not used <= len(names) <= width:
        raise InputError(
            f"--columns has {len(names)} names, but the rows have {used} cells. Name them all."
        )
    return [*names, *[""] * (width - len(names))]
