"""Reads JSON tables: arrays of records, JSON Lines, columns, and those of readsb and OpenSky."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from tcas_env.arrays import Ints
from tcas_env.errors import InputError
from tcas_env.sources.limits import MAX_JSON_DEPTH
from tcas_env.sources.readers.containers import NotTracksError
from tcas_env.sources.readers.typed_tables import TypedTable, array_of, joined

_CHUNK = 1 << 22
_NESTING = np.zeros(256, np.int8)
_NESTING[list(b"[{")], _NESTING[list(b"]}")] = 1, -1
_MARKS = bytes(byte in b'[]{}"' for byte in range(256))

_TRACE = ("trace_time", "lat", "lon", "altitude", "ground_speed", "direction", "flags")
_GEOMETRIC = 8  # the flag of a trace's row whose altitude is not barometric
_STATES = (
    *("icao24", "callsign", "origin_country", "time_position", "last_contact", "longitude"),
    *("latitude", "baro_altitude", "on_ground", "velocity", "true_track", "vertical_rate"),
)
_PATH = ("path_time", "latitude", "longitude", "baro_altitude", "true_track", "on_ground")

_Batch = dict[str, pa.Array]


def is_json(content: bytes) -> bool:
    return re.match(rb'\s*(\{\s*["}]|\[\s*([{\[]|\]\s*\Z))', content) is not None


def from_json(file: str, content: bytes) -> TypedTable:
    """Parses UTF-8 JSON. Records are parsed a few megabytes at a time, to limit memory use."""
    in_array = re.match(rb"\s*\[", content) is not None
    starts, ends = _spans(file, content, int(in_array))
    if not len(starts):
        raise NotTracksError(f"{file} is JSON with no records.")
    _reject_stray_text(file, content, ends, np.append(starts[1:], len(content)))
    firsts = np.unique(np.searchsorted(starts, np.arange(0, starts[-1] + 1, _CHUNK)))
    batches = [
        batch
        for first, end in pairwise([*firsts, len(starts)])
        for batch in _batches(file, content, starts[first:end], ends[first:end])
    ]
    headings = list(dict.fromkeys(heading for batch in batches for heading in batch))

    def column(position: int) -> pa.Array:
        return joined([_column(batch, headings[position]) for batch in batches])

    return TypedTable(file, headings, column)


def _column(batch: _Batch, heading: str) -> pa.Array:
    return batch[heading] if heading in batch else pa.nulls(len(next(iter(batch.values()), [])))


def _spans(file: str, content: bytes, level: int) -> tuple[Ints, Ints]:
    """The start and end offsets of each object or array at one level of nesting."""
    if b"\\" in content:
        content = content.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    depth, quotes, starts, ends = 0, 0, [], []
    for offset in range(0, len(content), _CHUNK):
        chunk = content[offset : offset + _CHUNK]
        places = np.flatnonzero(np.frombuffer(chunk.translate(_MARKS), bool))
        changes = _NESTING[np.frombuffer(chunk, np.uint8)[places]]
        brackets = np.flatnonzero(changes)
        # A bracket is outside strings if an even number of quotes comes before it.
        outside = brackets[(quotes + brackets - np.arange(len(brackets))) % 2 == 0]
        quotes += len(places) - len(brackets)
        places, changes = places[outside] + offset, changes[outside]
        depths = depth + np.cumsum(changes, dtype=np.int64)
        if depths.max(initial=0) > MAX_JSON_DEPTH:
            raise InputError(f"{file} is JSON nested more than {MAX_JSON_DEPTH} deep, the limit.")
        if depths.min(initial=0) < 0:
            raise _fault(file, content, int(places[depths.argmin()]), "a bracket is unmatched")
        starts.append(places[(changes > 0) & (depths == level + 1)])
        ends.append(places[(changes < 0) & (depths == level)] + 1)
        depth += int(changes.sum())
    if depth:
        raise _fault(file, content, len(content), "it is cut off, or a bracket is never closed")
    return np.concatenate(starts), np.concatenate(ends)


def _reject_stray_text(file: str, content: bytes, starts: Ints, ends: Ints) -> None:
    """Checks that these gaps, one after each record, contain only separators."""
    for start, end in zip(starts, ends, strict=True):
        if stray := content[start:end].lstrip(b", \t\r\n[]"):
            raise _fault(file, content, end - len(stray), "there is something other than a record")


def _batches(file: str, content: bytes, starts: Ints, ends: Ints) -> Iterator[_Batch]:
    spans = list(zip(starts.tolist(), ends.tolist(), strict=True))
    first = _parsed(file, content, *spans[0])
    if not isinstance(first, dict):
        raise NotTracksError(f"{file} is JSON whose rows have no column names.")
    if (whole := _whole_table(file, first)) is not None:
        yield whole
        for span in spans[1:]:
            yield _whole_table(file, _parsed(file, content, *span)) or {}
        return
    lines = b"\n".join([content[start:end] for start, end in spans])
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(lines),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(lines) + 1),
            pyarrow.json.ParseOptions(newlines_in_values=True),
        )
        table.validate(full=True)
        yield dict(zip(table.column_names, table.columns, strict=True))
    except (pa.ArrowException, UnicodeError):
        # pyarrow rejects a column of mixed types, and does not say where a fault is.
        yield _from_records([_parsed(file, content, *span) for span in spans])


def _whole_table(file: str, value: Any) -> _Batch | None:
    """The table in a JSON object, or None if the object is just one record."""
    if not isinstance(value, dict):
        return None
    if isinstance(value.get("trace"), list):
        return _trace(file, value)
    if "states" in value:
        rows = value["states"] or []
        batch = _from_rows(file, _STATES, rows)
        return batch | {"geo_altitude": array_of([_item(row, 13) for row in rows])}
    if isinstance(rows := value.get("path"), list) and "icao24" in value:
        names = {key: array_of([value.get(key)] * len(rows)) for key in ("icao24", "callsign")}
        return names | _from_rows(file, _PATH, rows)
    if isinstance(value.get("data"), list):  # pandas's orientations "split" and "table"
        if isinstance(value.get("columns"), list):
            return _from_rows(file, tuple(map(str, value["columns"])), value["data"])
        return _from_records(value["data"])
    if len(value) > 1 and all(isinstance(each, list | dict) for each in value.values()):
        if all(isinstance(each, dict) for each in value.values()):
            if all(key.isdigit() for key in value):  # the orientation "index"
                return _from_records(list(value.values()))
            rows = dict.fromkeys(row for each in value.values() for row in each)
            return {key: array_of([each.get(row) for row in rows]) for key, each in value.items()}
        if len({len(each) for each in value.values()}) == 1:
            return {key: array_of(list(each)) for key, each in value.items()}
    return None


def _from_records(records: list[Any]) -> _Batch:
    records = [each if isinstance(each, dict) else {} for each in records]
    keys = dict.fromkeys(key for record in records for key in record)
    return {key: array_of([record.get(key) for record in records]) for key in keys}


def _from_rows(file: str, headings: tuple[str, ...], rows: Any) -> _Batch:
    for number, row in enumerate(rows if isinstance(rows, list) else [None], 1):
        if not isinstance(row, list) or len(row) < len(headings):
            raise InputError(f"{file}, row {number}: expected {len(headings)} or more values.")
    return {heading: array_of([row[at] for row in rows]) for at, heading in enumerate(headings)}


def _trace(file: str, trace: dict[str, Any]) -> _Batch:
    rows, batch = trace["trace"], _from_rows(file, _TRACE, trace["trace"])
    try:
        start_s = float(trace["timestamp"])
        batch["trace_time"] = array_of(
            [None if row[0] is None else start_s + float(row[0]) for row in rows]
        )
        geometric = [int(row[6] or 0) & _GEOMETRIC for row in rows]
        batch["icao"] = array_of([str(trace["icao"])] * len(rows))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{file} is a damaged readsb trace: it needs an icao, and numbers for its timestamp "
            "and for each row's time and flags."
        ) from error
    details = [each if isinstance(each := _item(row, 8), dict) else {} for row in rows]
    altitudes = [
        (None, row[3]) if flag else (row[3], _item(row, 10, each.get("alt_geom")))
        for row, flag, each in zip(rows, geometric, details, strict=True)
    ]
    return batch | {
        "altitude": array_of([each[0] for each in altitudes]),
        "geoaltitude": array_of([each[1] for each in altitudes]),
        "on_ground": array_of([row[3] == "ground" for row in rows]),
        "callsign": array_of([each.get("flight") for each in details]),
    }


def _item(row: list[Any], position: int, default: Any = None) -> Any:
    """A value that older versions of a format lack."""
    return row[position] if position < len(row) else default


def _parsed(file: str, content: bytes, start: int, end: int) -> Any:
    try:
        return json.loads(content[start:end].decode(errors="replace"))
    except ValueError as error:
        place, cause = start + getattr(error, "pos", 0), getattr(error, "msg", str(error))
        raise _fault(file, content, place, cause[0].lower() + cause[1:]) from error


def _fault(file: str, content: bytes, place: int, cause: str) -> InputError:
    line, column = content.count(b"\n", 0, place) + 1, place - content.rfind(b"\n", 0, place)
    return InputError(f"{file}, line {line}, character {column:,}: the JSON is damaged: {cause}.")
