"""Parses numbers, names and flags from a table's cells, as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Collection, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tcas_env.arrays import Bools, Floats, Ints
from tcas_env.sources.readers.rows import Table

ESCAPED_STARTS = ("=", "+", "-", "@", "#", "'")
"""A name with such a start could be read as a formula or a comment, so it gets an apostrophe."""
DITTO = "\N{DITTO MARK}"
"""Replaces the name " in DAIDALUS files, which means the aircraft of the row above."""

_NUMBER = r"^[+-]?((\d+|[1-9]\d{0,2}(GROUP\d{3})+)(MARK\d*)?|MARK\d+)([eE][+-]?\d{1,3})?$"
_WITH_POINT = _NUMBER.replace("MARK", r"\.").replace("GROUP", ",")
_WITH_COMMA = _NUMBER.replace("MARK", ",").replace("GROUP", r"\.")
_ABSENT = r"(?i)^\s*(|-|nan|nat|na|<na>|#?n/a|null|none)\s*$"
_TRUE = r"(?i)^(true|t|yes|y|-?1([.,]0*)?|wahr|vrai|verdadero|vero|waar|g|ground)$"
_FALSE = r"(?i)^(false|f|no|n|0([.,]0*)?|falsch|faux|falso|onwaar|a|air|airborne)$"


def read_numbers(
    table: Table, quantities: Iterable[str], optional: Collection[str] = ()
) -> dict[str, Floats]:
    """Parses numbers with a decimal point or comma. Blanks in `optional` columns become NaN."""
    numbers, columns = {}, {}
    for quantity in quantities:
        cells = table.cells[quantity]
        is_number = pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)
        if is_number:
            numbers[quantity] = pc.cast(cells, pa.float64(), safe=False).to_numpy(False)
        if not is_number or (quantity not in optional and np.isnan(numbers[quantity]).any()):
            columns[quantity] = tidied(cells)
    as_point = {quantity: matches(cells, _WITH_POINT) for quantity, cells in columns.items()}
    as_comma = dict.fromkeys(columns, np.zeros(len(table.lines), bool))
    if table.delimiter != "," or any(
        pc.any(pc.match_substring(cells, ",")).as_py() for cells in columns.values()
    ):
        as_comma = {quantity: matches(cells, _WITH_COMMA) for quantity, cells in columns.items()}
    # 1,234 is ambiguous. The unambiguous numbers decide: those in its column, or else in the file.
    votes = {quantity: as_comma[quantity].sum() - as_point[quantity].sum() for quantity in columns}
    for quantity in columns.keys() & {"latitude", "longitude"}:  # which are never in the thousands
        cells = columns[quantity]
        votes[quantity] = votes[quantity] or matches(cells, ",").sum() - matches(cells, r"\.").sum()

    for quantity, cells in columns.items():
        vote = votes[quantity] or sum(votes.values())
        if vote == 0:
            _reject_ambiguous(table, quantity, cells, as_point[quantity] & as_comma[quantity])
        has_comma = vote > 0 or (vote == 0 and table.delimiter == ";")
        valid = as_comma[quantity] if has_comma else as_point[quantity]
        usable = valid | is_blank(cells) if quantity in optional and not valid.all() else valid
        table.reject(quantity, ~usable, "is not a number.")
        cells = pc.replace_substring(pc.if_else(valid, cells, "nan"), "." if has_comma else ",", "")
        cells = pc.replace_substring(cells, ",", ".") if has_comma else cells
        numbers[quantity] = pc.cast(cells, pa.float64()).to_numpy()
    return numbers


def _reject_ambiguous(table: Table, quantity: str, cells: pa.Array, either_way: Bools) -> None:
    """Semicolons imply decimal commas, and commas imply points. Tabs and spaces imply neither."""
    table.reject(
        quantity,
        either_way & matches(cells, {";": r"\.", ",": ","}.get(table.delimiter, "[.,]")),
        "may have a decimal mark or a thousands separator. Save the numbers without thousands "
        "separators, or with a different number of decimals.",
    )


def read_flags(table: Table, quantity: str) -> Bools:
    """A column of true and false, or of G (ground) and A (air). A blank is false."""
    cells = tidied(table.cells[quantity])
    true = matches(cells, _TRUE)
    known = true | matches(cells, _FALSE) | is_blank(cells)
    table.reject(quantity, ~known, "is neither true nor false.")
    return true


def read_names(table: Table, quantity: str) -> tuple[list[str], Ints]:
    """The distinct names in a column, in order of appearance, and each row's index into them."""
    encoded = texts_of(table.cells[quantity]).dictionary_encode()
    names = list(map(_name, encoded.dictionary.to_pylist()))
    return names, encoded.indices.to_numpy().astype(np.int64)


def is_timestamp(cell: str) -> bool:
    """Whether a time is a date or a time of day, and not a count of some unit."""
    return re.search(r":|\d[-/T]\d", unicodedata.normalize("NFKC", cell)) is not None


def is_text(cells: pa.Array) -> bool:
    return bool(pa.types.is_string(cells.type))


def is_blank(cells: pa.Array) -> Bools:
    return matches(texts_of(cells), _ABSENT)


def texts_of(cells: pa.Array) -> pa.Array:
    return pc.cast(cells, pa.string()).fill_null("")


def _name(cell: str) -> str:
    name = "".join(filter(str.isprintable, " ".join(unicodedata.normalize("NFC", cell).split())))
    if name == '"':
        return DITTO
    if name.startswith("'") and name[1:].startswith(ESCAPED_STARTS):
        return name[1:]
    return name.removesuffix(".0") if re.fullmatch(r"[0-9]+\.0", name) else name


def tidied(cells: pa.Array) -> pa.Array:
    """The cells as normalised text, without surrounding spaces."""
    cells = texts_of(cells)
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        # No-break spaces separate thousands. Normalising makes full-width digits plain.
        cells = pc.replace_substring_regex(cells, "[\u00a0\u2009\u202f]", "")
        cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "\u2212", "-")
    return pc.ascii_trim_whitespace(cells)


def matches(cells: pa.Array, pattern: str) -> Bools:
    found: Bools = pc.match_substring_regex(cells, pattern).fill_null(False).to_numpy(False)
    return found
