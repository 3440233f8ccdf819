"""Reads a folder, in which each file has whole encounters or a part of the traffic."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from tcas_env.errors import InputError
from tcas_env.sources.limits import MAX_BYTES
from tcas_env.sources.readers import model_file, sampled
from tcas_env.sources.readers.containers import NotTracksError
from tcas_env.sources.readers.formats import FormatReader, label_of
from tcas_env.sources.tracks.notes import counted
from tcas_env.sources.tracks.pooling import pooled
from tcas_env.sources.tracks.track import TrackGroup
from tcas_env.text import read_bytes

_HIDDEN = re.compile(r"[.~]|(thumbs\.db|desktop\.ini)$", re.I)
_README_OR_LICENCE = re.compile(r"readme|licen[cs]e|copying|notice", re.I)
_PROSE_SUFFIXES = ("", ".md", ".rst", ".txt")
_MOST_NAMED = 3
# readsb writes globe_history/2024/03/01/traces/1b/trace_full_ac671b.json.
_TRACES = ["*/" * depth + "trace_*.json*" for depth in range(1, 7)]

_LOG = logging.getLogger(__name__)
_LOG.addHandler(logging.NullHandler())  # the source's warnings tell the user


def read_folder(folder: Path, reader: FormatReader) -> tuple[list[TrackGroup], list[bytes]]:
    """Returns a folder's encounters, and the file names and contents to hash for its digest."""
    groups: list[TrackGroup] = []
    parts: dict[str, str] = {}
    hashed, left_out = [], []

    def files() -> Iterator[Path]:
        yield from _files(folder, ["*"])
        if not groups and not parts:
            yield from _files(folder, _TRACES)

    for file in files():
        stored, label = read_bytes(file, MAX_BYTES), label_of(file)
        changes_digest = reader.notes.changes_digest
        try:
            content = reader.content(file, stored)
            if isinstance(content, str) and model_file.is_model(content):
                raise InputError(f"{file} is an encounter model. Give that file, not its folder.")
            if isinstance(content, str) and reader.is_sampled(file, content):
                parts[str(file)] = content
            else:
                own = reader.groups(reader.parsed(file, content))
                groups += [
                    each if each.label == label else replace(each, label=f"{label}:{each.label}")
                    for each in own
                ]
        except InputError as error:
            reader.notes.changes_digest = changes_digest
            if _is_readme_or_licence(file, error):
                continue
            if not isinstance(error, NotTracksError):
                raise
            _LOG.warning("Left out: %s", error)
            left_out.append(str(error))
        hashed += [label.encode(), stored]
    groups += sampled.read(str(folder), parts, reader.notes) if parts else []
    if not groups:
        causes = " ".join(left_out[:_MOST_NAMED])
        raise InputError(
            f"{folder} holds no track files. Its subfolders are searched only for readsb's "
            f"trace_*.json. {causes}".strip()
        )
    for cause in left_out[:_MOST_NAMED]:
        reader.notes.warn(f"Left out: {cause}")
    if (more := len(left_out) - _MOST_NAMED) > 0:
        reader.notes.warn(f"Left out {counted(more, 'more file')} of other kinds.")
    return pooled(groups, label_of(folder.resolve()), "pairs" in reader.options), hashed


def _is_readme_or_licence(file: Path, error: InputError) -> bool:
    """A README that quotes a header is skipped, but a fault in notice_17.csv is an error."""
    is_prose = isinstance(error, NotTracksError) or file.suffix.lower() in _PROSE_SUFFIXES
    return is_prose and _README_OR_LICENCE.match(file.name) is not None


def _files(folder: Path, patterns: list[str]) -> list[Path]:
    try:
        next(folder.iterdir(), None)  # `glob` hides errors
        files = [file for each in patterns for file in folder.glob(each)]
        files = [file for file in files if not _HIDDEN.match(file.name)]
        files = sorted(filter(Path.is_file, files), key=_natural_order)
        size = sum(file.stat().st_size for file in files)
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from error
    if size > MAX_BYTES:
        raise InputError(f"{folder} has {size:,} bytes, and the limit is {MAX_BYTES:,}.")
    return files


def _natural_order(file: Path) -> tuple[str, str]:
    """encounter_2 comes before encounter_10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), file.name.lower()), str(file)
