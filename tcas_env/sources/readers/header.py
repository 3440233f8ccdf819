"""Finds the line of column names in a text file, and reads the rows below it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product, zip_longest

import pyarrow.compute as pc

from tcas_env.errors import InputError
from tcas_env.sources.readers.cells import DITTO
from tcas_env.sources.readers.columns import ColumnChoices, Columns, find_columns
from tcas_env.sources.readers.exports import DAIDALUS, SBS, export_of
from tcas_env.sources.readers.rows import (
    DELIMITERS,
    MIXED,
    RowLayout,
    Table,
    first_lines,
    read_table,
    split,
)
from tcas_env.sources.readers.vocabulary import NO_UNIT, UNIT_WORDS, heading_key
from tcas_env.sources.tracks.notes import Notes, counted

_SEARCHED_LINES = 100
_END_COMMENT = re.compile(r"(?<=[ \t])#.*")  # allowed in DAIDALUS files
_LONE_QUOTE = re.compile(r'(?m)^((?:[^"\n]*[,;\t ])?)"(?=(?:[,;\t ][^"\n]*)?$)')

_SBS = (
    *("sbs_message", "", "", "", "hex", "", "date", "time", "", "", "callsign", "altitude"),
    *("ground_speed", "", "lat", "lon", "", "", "", "", "", "on_ground"),
)
_SBS_OTHER = re.compile(r'(?i)[ "]*(SEL|ID|AIR|STA|CLK|$)')  # kinds of line with no position


@dataclass(frozen=True)
class ColumnHeader:
    """A line of column names, and the line of units if one follows."""

    file: str
    line: int
    last_line: int
    delimiter: str
    width_below: int
    columns: Columns
    unnamed: int = 0
    """The number of columns without a name at the end of the line."""

    @property
    def width(self) -> int:
        return len(self.columns.headings)

    @property
    def has_units_line(self) -> bool:
        return self.last_line > self.line

    def table(self, text: str, positions: dict[str, int], notes: Notes) -> Table:
        """Reads the columns at these positions, which are keyed by quantity."""
        is_daidalus = self.columns.export is DAIDALUS
        if self.columns.export is SBS:
            lines = text.split("\n")
            used = [line if _is_sbs(line, self.delimiter) else "" for line in lines]
            if count := sum(
                a != b and not _SBS_OTHER.match(a) for a, b in zip(lines, used, strict=True)
            ):
                notes.warn(f"Skipped {counted(count, 'line')} with no whole SBS message.")
            text = "\n".join(used)
        if is_daidalus and "#" in text:
            text = _END_COMMENT.sub("", text)
        if (is_daidalus or self.has_units_line) and '"' in text:
            text = _LONE_QUOTE.sub(rf"\1{DITTO}", text)
        layout = RowLayout(self.last_line, self.delimiter, self.width, self.width + self.unnamed)
        table = read_table(self.file, text, layout, positions, notes)
        if not is_daidalus:
            return table
        if "time" in positions:  # DAIDALUS allows MM:SS, without hours
            minutes = r"^\s*(\d\d?):(\d\d(\.\d+)?)\s*$"
            clock = pc.replace_substring_regex(table.cells["time"], minutes, r"0:0\1:\2")
            table.cells["time"] = pc.replace_substring_regex(clock, r"^0:0(\d\d)", r"0:\1")
        return table if self.delimiter == ";" else replace(table, delimiter=",")


def find_header(file: str, text: str, choices: ColumnChoices) -> ColumnHeader | None:
    """Finds the header, below any title. Returns None if no line near the top looks like one."""
    lines = first_lines(text, _SEARCHED_LINES)
    if (best := _implied_header(file, lines, choices)) is not None:
        best.columns.check(file)
        return best
    for three in zip_longest(lines, lines[1:], lines[2:], fillvalue=(0, "")):
        uncommented = _uncommented(three)
        readings = [_as_header(file, uncommented, each, choices) for each in DELIMITERS]
        best = max([best, *readings] if best else readings, key=_fitness)
        if not best.columns.missing and not _may_be_prose(best):
            break
    if best is None or (found := best.columns.found_count) < 2:
        return None
    if _may_be_prose(best) and (found < 4 or best.width_below != best.width):
        return None
    if best.delimiter == MIXED and best.has_units_line and best.width_below != best.width:
        raise InputError(
            f"{file}, line {best.last_line}: there are {best.width_below} units, "
            f"but {best.width} columns."
        )
    best.columns.check(f"{file}, line {best.line if best.columns.missing else best.last_line}")
    return best


def _implied_header(
    file: str, lines: Sequence[tuple[int, str]], choices: ColumnChoices
) -> ColumnHeader | None:
    """The columns of a file without a header: an SBS log, or one with columns named by number."""
    numbers = set(choices.headings.values())
    for (number, line), delimiter in product(lines, DELIMITERS):
        if not numbers and _is_sbs(line, delimiter):
            columns = find_columns(_SBS, [], ["0:00:00"] * len(_SBS), choices)
            return ColumnHeader(file, 0, 0, delimiter, len(_SBS), columns, len(_SBS))
        if not numbers or not all(map(str.isdecimal, numbers)):
            continue
        cells = split(line, delimiter)
        if numbers <= set(cells):  # a header of numbers, as pandas writes
            return None
        if sum(bool(re.match(r"[-+.]?\d", cell)) for cell in cells) >= 4:
            headings = [str(position + 1) for position in range(len(cells))]
            columns = find_columns(headings, [], cells, choices)
            unnamed = _unnamed(line, delimiter)
            return ColumnHeader(
                file, number - 1, number - 1, delimiter, len(cells), columns, unnamed
            )
    return None


def _is_sbs(line: str, delimiter: str) -> bool:
    return line.lstrip(' "')[:3].upper() in ("MSG", "MLA") and line.count(delimiter) >= 21


def _uncommented(lines: Sequence[tuple[int, str]]) -> Sequence[tuple[int, str]]:
    """Removes the comments at the ends of the lines, if the first is a DAIDALUS header."""
    bare = [(number, _END_COMMENT.sub("", line)) for number, line in lines]
    if bare == list(lines):
        return lines
    return (
        bare if export_of(list(map(heading_key, split(bare[0][1], MIXED)))) is DAIDALUS else lines
    )


def _may_be_prose(header: ColumnHeader) -> bool:
    """Whether the line may be a title: its words have no units, and no single delimiter."""
    return header.delimiter == MIXED and not header.columns.with_units


def _fitness(header: ColumnHeader) -> tuple[int, bool, int]:
    units_fit = header.has_units_line and header.width_below == header.width
    return -len(header.columns.missing), units_fit, header.columns.with_units


def _as_header(
    file: str, lines: Sequence[tuple[int, str]], delimiter: str, choices: ColumnChoices
) -> ColumnHeader:
    """Reads the first of three numbered lines as a header with this delimiter."""
    names, below, third = lines
    units = _units(below[1], delimiter)
    if delimiter != MIXED and not units:
        units = _units(below[1], MIXED)
    first_row = split(third[1] if units else below[1], delimiter)
    headings = split(names[1], delimiter)
    columns = find_columns(headings, units, first_row, choices)
    last_line = below[0] if units else names[0]
    width_below, unnamed = len(units or first_row), _unnamed(names[1], delimiter)
    return ColumnHeader(file, names[0], last_line, delimiter, width_below, columns, unnamed)


def _unnamed(line: str, delimiter: str) -> int:
    """The number of empty cells at the end of a line."""
    return line[len(line.rstrip(f' "{delimiter}')) :].count(delimiter) * (delimiter != MIXED)


def _units(line: str, delimiter: str) -> list[str]:
    """The units in a line, or an empty list if it is a row of values."""
    cells = split(line, delimiter) if line else []
    if any(re.fullmatch(r"[-+]?[0-9.,]*[0-9]", cell) for cell in cells):
        return []
    units = list(map(heading_key, cells))
    return units if UNIT_WORDS.intersection(units) or set(units) <= set(NO_UNIT) else []
