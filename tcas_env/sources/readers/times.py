"""Parses times: counts of a unit, Unix times, timestamps, or dates with times of day."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tcas_env.arrays import Floats
from tcas_env.sources.readers.cells import is_blank, is_text, is_timestamp, matches, tidied
from tcas_env.sources.readers.rows import Table
from tcas_env.sources.tracks.notes import Notes

TIMES = ("time", "position_time")
"""The quantities that are times: that of a row, and that at which its position was measured."""

_DAY_S = 86_400.0
_CLOCK = r"\d\d?:\d\d:\d\d([.,]\d+)?"
_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?"
_STAMP = rf"^({_DATE}[T ]\d\d?:\d\d(:\d\d([.,]\d+)?)?|\d{{8}}T\d{{6}}([.,]\d+)?)"
_ZONE = r" ?(Z|[+-]\d\d(:?\d\d)?)$"


def holds_timestamps(table: Table, quantity: str) -> bool:
    """Whether the times are dates or times of day, and not counts of some unit."""
    cells = table.cells[quantity]
    if not is_text(cells):
        return bool(pa.types.is_timestamp(cells.type))
    first = next((cell for cell in tidied(cells[:1000]).to_pylist() if re.search(r"\d", cell)), "")
    return is_timestamp(first)


def read_times(table: Table, counts_s: dict[str, Floats], notes: Notes) -> tuple[Floats, float]:
    """Returns the time of each position in seconds after an epoch, and the epoch's Unix time.

    `counts_s` has the time columns that are numbers. The others are parsed as timestamps.
    """
    found = [
        (counts_s[each], 0.0) if each in counts_s else _read_timestamps(table, each)
        for each in TIMES
        if each in table.cells
    ]
    times_s, epoch_s = found[0] if found else (np.zeros(len(table.lines)), 0.0)
    if "time" in table.cells:
        is_clock = "time" not in counts_s and _are_times_of_day(table.cells["time"])
        is_of_day = is_clock or ("time" in counts_s and not (times_s > _DAY_S).any())
        if "date" in table.cells and is_of_day:
            days_s, first_s = _read_days(table)
            epoch_s += np.nan_to_num(first_s)
        else:
            days_s = _past_midnight(times_s + epoch_s) * is_clock
        notes.changes_digest |= bool(days_s.any())
        times_s = times_s + days_s
    if len(found) == 2:
        # A state vector repeats the last position that was received, which has its own time.
        measured_s = found[1][0] + (found[1][1] - epoch_s)
        is_recent = np.abs(measured_s - times_s) < 3600
        times_s = np.where(is_recent, measured_s, times_s)
    return times_s, epoch_s


def _are_times_of_day(cells: pa.Array) -> bool:
    return is_text(cells) and bool((matches(tidied(cells), f"^{_CLOCK}") | is_blank(cells)).all())


def _read_timestamps(table: Table, quantity: str) -> tuple[Floats, float]:
    """Seconds after the first timestamp, with NaN for a blank, and that timestamp's Unix time."""
    cells = table.cells[quantity]
    stamps = _parsed(table, quantity) if is_text(cells) else cells.to_pandas()
    stamps = stamps.dt.tz_convert(None) if stamps.dt.tz else stamps
    microseconds = stamps.to_numpy("datetime64[us]")
    first = microseconds[np.isnat(microseconds).argmin()]
    return (microseconds - first) / np.timedelta64(1, "s"), first.astype(np.int64) / 1e6


def _read_days(table: Table) -> tuple[Floats, float]:
    """Dates as seconds after the first date, and its Unix time, or NaN if that is unknown."""
    cells = tidied(table.cells["date"])
    cells = pc.replace_substring_regex(cells, r"[T ]00:00(:00[.0]*)?Z?$", "")
    blank = is_blank(cells)
    clear = matches(cells, rf"^({_DATE}|\d{{8}})$")
    plain = pc.replace_substring(pc.if_else(clear, cells, ""), "/", "-").to_pandas()
    days = pd.to_datetime(plain, format="ISO8601", errors="coerce").to_numpy("datetime64[s]")
    if len(pc.unique(cells.filter(pa.array(~blank)))) <= 1:
        known = days[~np.isnat(days)]
        return np.zeros(len(days)), float(known[0].astype(np.int64)) if len(known) else np.nan
    table.reject("date", np.isnat(days) & ~blank, "is not a date such as 2024-03-01.")
    first = days[blank.argmin()]
    return (days - first) / np.timedelta64(1, "s"), float(first.astype(np.int64))


def _past_midnight(times_of_day_s: Floats) -> Floats:
    """The seconds to add to each time of day, if a table without dates runs past midnight."""
    hours = times_of_day_s / 3600
    is_night = (hours > 23).any() and (hours < 1).any() and not (np.abs(hours - 12) < 6).any()
    return np.where(is_night & (hours < 12), _DAY_S, 0.0)


def unix_seconds(counts: Floats) -> Floats | None:
    """Converts Unix times in s, ms, µs or ns to seconds. None unless they are in 1973 to 5138."""
    if np.isnan(counts).all():
        return counts
    largest = np.nanmax(counts)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= largest / per_second < 1e11:
            return counts / per_second
    return None


def _parsed(table: Table, quantity: str) -> pd.Series:
    blank = is_blank(table.cells[quantity])
    cells = pc.replace_substring_regex(pc.utf8_upper(tidied(table.cells[quantity])), " ?UTC$", "Z")
    cells = pc.replace_substring_regex(cells, r"Z(\.\d+)$", r"\1Z")  # Flightradar24's 10:00:05Z.242
    if (matches(cells, f"^{_CLOCK}") | blank).all():
        cells = pc.binary_join_element_wise("1970-01-01", cells, "T")
    zoned = matches(cells, _STAMP + _ZONE)
    cells = pc.if_else(zoned | matches(cells, _STAMP + "$"), cells, "")
    cells = pc.replace_substring(pc.replace_substring(cells, ",", "."), "/", "-")
    stamps = pd.to_datetime(cells.to_pandas(), format="ISO8601", utc=True, errors="coerce")
    fault = "is not an ISO 8601 timestamp such as 2024-03-01T10:00:05Z."
    table.reject(quantity, stamps.isna().to_numpy() & ~blank, fault)
    fault = "and the first time must both have a time zone, or both have none."
    table.reject(quantity, (zoned != zoned[blank.argmin()]) & ~blank, fault)
    return stamps
