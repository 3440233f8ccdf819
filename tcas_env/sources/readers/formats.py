"""Detects the format of a file, and passes its content to the reader of that format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tcas_env.errors import InputError
from tcas_env.sources.options import parse_flag
from tcas_env.sources.readers import containers, sampled, track_table, waypoints
from tcas_env.sources.readers.columns import (
    COLUMN_OPTIONS,
    EXAMPLE,
    NAMING_OPTIONS,
    ColumnChoices,
    Columns,
)
from tcas_env.sources.readers.containers import NotTracksError
from tcas_env.sources.readers.header import find_header
from tcas_env.sources.readers.json_tables import from_json, is_json
from tcas_env.sources.readers.rows import Table
from tcas_env.sources.readers.typed_tables import TypedTable, from_parquet
from tcas_env.sources.tracks.notes import Notes
from tcas_env.sources.tracks.track import TrackGroup
from tcas_env.text import decode

READING_OPTIONS = (*COLUMN_OPTIONS, "east_first")


class ParsedTable(NamedTuple):
    columns: Columns
    table: Table
    label: str


@dataclass
class FormatReader:
    """Reads the files of one source, which share its options, its notes and the size limit.

    A file goes through `content`, `parsed` and `groups`. They are separate so that the caller can
    free each form of a large file before the next step.
    """

    options: Mapping[str, str]
    in_folder: bool = False
    notes: Notes = field(default_factory=Notes)
    _used_bytes: int = 0
    _used_options: set[str] = field(default_factory=set)

    def content(self, path: Path, stored: bytes) -> str | bytes:
        """Unpacks a file, and decodes it if it is text other than JSON."""
        name = str(path)
        if packed := stored.startswith(containers.GZIP):
            stored = containers.unpacked(name, stored, self._used_bytes)
        self._count_bytes(name, len(stored))
        containers.reject_unsupported(name, stored)
        if stored.startswith(b"PAR1") or waypoints.is_binary(stored):
            content: str | bytes = stored
        elif is_json(stored):
            containers.reject_unsupported(name, stored[:4000].decode(errors="replace"))
            content = stored
        else:
            content = decode(stored, name)
            containers.reject_unsupported(name, content)
            content = content.encode() if is_json(content[:4000].encode()) else content
        self.notes.changes_digest |= packed
        return content

    def parsed(self, path: Path, content: str | bytes) -> ParsedTable | list[TrackGroup]:
        """Parses the content into a table, or a binary waypoint file straight into tracks."""
        file, label = str(path), label_of(path)
        if isinstance(content, str):
            return self._parsed_text(file, content, label)
        if content.startswith(b"PAR1"):
            parquet = from_parquet(file, content, partial(self._count_bytes, file))
            return self.parsed_typed(parquet, label)
        if not waypoints.is_binary(content):
            return self.parsed_typed(from_json(file, content), label)
        self._used_options.add("east_first")
        groups = waypoints.read(file, content, parse_flag(self.options, "east_first", False))
        if "east_first" not in self.options:
            self.notes.warn(
                "Waypoints are read as north, then east. Contrail writes east first, which gives a "
                "mirror image with the same distances. Add east_first=true for Contrail's files, "
                "or east_first=false for others."
            )
        return groups

    def parsed_typed(self, typed: TypedTable, label: str) -> ParsedTable:
        columns, self.notes.changes_digest = typed.columns(self._choices), True
        return ParsedTable(columns, typed.table(self._positions(columns)), label)

    def groups(self, parsed: ParsedTable | list[TrackGroup]) -> list[TrackGroup]:
        """The encounters of a file. One without an id is labelled with the file's name."""
        return track_table.read(*parsed, self.notes) if isinstance(parsed, ParsedTable) else parsed

    def is_sampled(self, path: Path, text: str) -> bool:
        return sampled.is_part(text) and find_header(str(path), text, self._choices) is None

    def reject_unused_options(self, name: str) -> None:
        for option in (self.options.keys() & READING_OPTIONS) - self._used_options:
            raise InputError(f"The option {option} does not apply to the format of {name}.")

    @property
    def _choices(self) -> ColumnChoices:
        return ColumnChoices.of(self.options, self.in_folder)

    def _count_bytes(self, file: str, size_bytes: int) -> None:
        self._used_bytes += size_bytes
        containers.check_unpacked_size(file, self._used_bytes)

    def _positions(self, columns: Columns) -> dict[str, int]:
        self._used_options.update(COLUMN_OPTIONS)
        return track_table.positions_to_read(columns, parse_flag(self.options, "raw", False))

    def _parsed_text(self, file: str, text: str, label: str) -> ParsedTable:
        if header := find_header(file, text, self._choices):
            table = header.table(text, self._positions(header.columns), self.notes)
            return ParsedTable(header.columns, table, label)
        if not text.strip():
            raise NotTracksError(f"{file} is empty.")
        if sampled.is_part(text):
            raise InputError(
                f"{file} has no line of column names. If it is one of the three files of sampled "
                f"encounters, give their folder. {NAMING_OPTIONS}"
            )
        raise NotTracksError(
            f"{file} is not an encounter model or a waypoint file, and has no line of column names "
            f"such as {EXAMPLE}. {NAMING_OPTIONS}"
        )


def label_of(path: Path) -> str:
    return path.name.encode(errors="replace").decode()
