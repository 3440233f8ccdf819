"""Splits delimited text into cells, and keeps the line number of each row for error messages."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tcas_env.arrays import Bools, Ints
from tcas_env.errors import InputError
from tcas_env.sources.tracks.notes import Notes

MIXED = " "
"""The delimiter that stands for any mix of commas, spaces and tabs."""
DELIMITERS = (";", "\t", ",", "|", MIXED)

_LONGEST_LINE = 100_000
# A spreadsheet puts quotes around a comment that contains the delimiter.
_COMMENT = re.compile(r'\s*(#|```|"#(#|\s))')
_CHUNK_ROWS = 300  # few enough to be freed before the garbage collector looks at them


@dataclass(frozen=True, eq=False)
class Table:
    """A file's columns, keyed by quantity. All columns of a text file have the type string."""

    file: str
    delimiter: str
    lines: Ints
    cells: dict[str, pa.Array]
    noun: str = "line"
    """What the numbers in `lines` are called in messages: "line" or "row"."""

    def error(self, row: int, fault: str) -> InputError:
        return InputError(f"{self.file}, {self.noun} {self.lines[row]}: {fault}")

    def cell_error(self, quantity: str, row: int, fault: str) -> InputError:
        """An error that quotes the cell: `tracks.csv, line 14: altitude "FL350x" <fault>`."""
        text = pc.cast(self.cells[quantity][row : row + 1], pa.string())[0].as_py() or ""
        cell = "".join(filter(str.isprintable, text[:40]))
        return self.error(row, f'{quantity} "{cell.strip()}" {fault}')

    def reject(self, quantity: str, is_bad: Bools, fault: str) -> None:
        """Raises the `cell_error` of the first bad row, if there is one."""
        if is_bad.any():
            raise self.cell_error(quantity, int(is_bad.argmax()), fault)


def _lines(text: str) -> Iterator[str]:
    """Yields every line. A comment, or a row with only delimiters, becomes an empty line."""
    for match in re.finditer(r"(?m)^.*", text):
        line = match[0]
        bare = line.lstrip(' \t,;|"\xa0\x1a\0')
        yield "" if not bare or (bare[0] in "#`" and _COMMENT.match(line)) else line


def first_lines(text: str, count: int) -> list[tuple[int, str]]:
    """The first lines with their numbers, skipping blanks, comments and `key = value` lines."""
    lines = enumerate(_lines(text), 1)
    filled = (each for each in lines if each[1] and not re.match(r"\s*[\w.]+ *=", each[1]))
    return [(number, line[:_LONGEST_LINE]) for number, line in islice(filled, count)]


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without any empty ones at its end."""
    if delimiter == MIXED:
        cells = [cell for part in line.split(",") for cell in part.split() or [""]]
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().strip('"') for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


class RowLayout(NamedTuple):
    """How the rows of a text file are arranged."""

    after_line: int
    """The number of the line above the first row."""
    delimiter: str
    width: int
    """The number of cells that every row must have."""
    padded_width: int = 0
    """The number that it may have, if the header ends with columns that have no name."""


def read_table(
    file: str, text: str, layout: RowLayout, columns: Mapping[str, int], notes: Notes
) -> Table:
    """Reads the `columns`, which are given as a position for each quantity."""
    after_line, delimiter, *_ = layout
    _note_commented_rows(file, text, layout, notes)
    if (plain := _plain_cells(text, layout, columns)) is not None:
        count = len(next(iter(plain.values())))
        return Table(file, delimiter, after_line + 1 + np.arange(count), plain)
    rows = _rows(file, text, layout)
    numbers: list[Ints] = []
    chunks: dict[str, list[pa.Array]] = {quantity: [] for quantity in columns}
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        numbers.append(np.array([number for number, _ in chunk]))
        for quantity, column in columns.items():
            chunks[quantity].append(pa.array([cells[column] for _, cells in chunk], pa.string()))
    if not numbers:
        raise InputError(f"{file}, line {after_line}: no rows follow the header.")
    cells = {quantity: pa.concat_arrays(parts) for quantity, parts in chunks.items()}
    return Table(file, delimiter, np.concatenate(numbers), cells)


def _plain_cells(
    text: str, layout: RowLayout, columns: Mapping[str, int]
) -> dict[str, pa.Array] | None:
    """The fast path, through pyarrow. Returns None unless every line is one well-formed row."""
    after_line, delimiter, width, _ = layout
    start = 0
    for _ in range(after_line):
        start = text.find("\n", start) + 1 or len(text)
    if delimiter == MIXED or any(text.find(mark, start) >= 0 for mark in ("#", "`", ' "')):
        return None
    names, ended = [str(position) for position in range(width)], text.endswith("\n")
    wanted = [names[position] for position in set(columns.values())]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text.encode())[len(text[:start].encode()) :]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted
            ),
        )
    except pa.ArrowInvalid:
        return None
    filled = reduce(pc.or_, (pc.match_substring_regex(each, r"\w") for each in table.columns))
    if len(table) != text.count("\n", start) + (not ended) or not pc.all(filled).as_py():
        return None
    if text.count('"', start) % 2:
        return None
    return {quantity: table[names[at]].combine_chunks() for quantity, at in columns.items()}


def _note_commented_rows(file: str, text: str, layout: RowLayout, notes: Notes) -> None:
    """Warns about a comment that may be a row, since a name such as #1 also starts with #."""
    after_line, delimiter, width, _ = layout
    number, counted = 1, 0
    for match in re.finditer(r"(?m)^#[^\s#].*", text) if "#" in text else ():
        number, counted = number + text.count("\n", counted, match.start()), match.start()
        if number > after_line and len(split(match[0][:_LONGEST_LINE], delimiter)) == width:
            notes.warn(
                f"{file}, line {number} looks like a row but starts with #, so it and similar "
                "lines are skipped as comments. If they are data, remove the #."
            )
            return


def _rows(file: str, text: str, layout: RowLayout) -> Iterator[tuple[int, list[str]]]:
    """The slow path, which tolerates irregular lines. Yields each row's line number and cells."""
    number, delimiter, width, _ = layout
    remaining = islice(_lines(text), number, None)
    opening: list[str] = []

    def error(fault: str) -> InputError:
        return InputError(f"{file}, line {number}: {fault}")

    quoted = csv.reader(_feed(opening, remaining), delimiter=delimiter, skipinitialspace=True)
    for line in remaining:
        number += 1
        if not line:
            continue
        if len(line) > _LONGEST_LINE:
            raise error(f"a line can have at most {_LONGEST_LINE:,} characters.")
        spanned = 1
        if delimiter == MIXED:
            cells = split(line, MIXED)
        elif '"' in line:
            opening.append(line)
            before = quoted.line_num
            try:
                cells = next(quoted)
            except csv.Error:
                raise error("a quotation mark is never closed.") from None
            spanned = quoted.line_num - before
        else:
            cells = line.split(delimiter)
        if (count := len(cells)) != width and not (cells := _resplit(line, cells, layout)):
            raise error(f"there are {count} values, but {width} columns.")
        yield number, cells
        number += spanned - 1


def _feed(opening: list[str], more: Iterator[str]) -> Iterator[str]:
    """Feeds a CSV reader the first line of a row, and more lines while a quote is open."""
    while (line := opening.pop() if opening else next(more, None)) is not None:
        yield line + "\n"
    raise csv.Error


def _resplit(line: str, cells: list[str], layout: RowLayout) -> list[str]:
    """Repairs a row with trailing or unexpected delimiters. Returns no cells if that fails."""
    _, delimiter, width, padded_width = layout
    if len(cells) > width and not "".join(cells[max(width, padded_width) :]).strip():
        return cells
    candidates = [line.split(";"), line.split(","), line.split()] if delimiter == MIXED else []
    if delimiter != ";":
        candidates.append(split(line, MIXED))
    for other in candidates:
        if len(other) == width and not any(cell.endswith(",") for cell in other):
            return other
    return []
