"""Finds which column of a table contains each quantity, and in which unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest
from typing import NamedTuple, Self

from tcas_env.errors import InputError
from tcas_env.sources.readers.cells import is_timestamp
from tcas_env.sources.readers.exports import DAIDALUS, UNIX, UNIX_OR_S, Export, export_of
from tcas_env.sources.readers.vocabulary import NAMES, NO_UNIT, QUANTITIES, heading_key, words

EXAMPLE = "aircraft,time_s,east_ft,north_ft,altitude_ft"
NAMING_OPTIONS = (
    "If the columns have other names, add the options QUANTITY_column=NAME for aircraft, time, "
    "altitude, and either east and north or latitude and longitude. Add QUANTITY_unit=UNIT for "
    "each of them except aircraft. Without a header, NAME is the column's number, from 1. "
    "docs/files.md lists the formats."
)

_PLACES = (("east", "north"), ("latitude", "longitude"))
_MEASURED = ("time", "east", "north", "latitude", "longitude", "altitude")
COLUMN_OPTIONS = (
    *(f"{quantity}_column" for quantity in ("encounter", "aircraft", *_MEASURED)),
    *(f"{quantity}_unit" for quantity in _MEASURED),
)
_DOUBTFUL = 100  # added to the rank of a name with other words after it, such as time_zone


@dataclass(frozen=True)
class ColumnChoices:
    """The headings and units that the user has named, by quantity."""

    headings: dict[str, str]
    units: dict[str, str]
    in_folder: bool
    """In a folder, a file without an aircraft column is one flight, named after the file."""

    @classmethod
    def of(cls, typed: Mapping[str, str], in_folder: bool) -> Self:
        """Takes the QUANTITY_column and QUANTITY_unit options from all of a source's options."""
        headings, units = (
            {key.removesuffix(end): value for key, value in typed.items() if key.endswith(end)}
            for end in ("_column", "_unit")
        )
        for quantity, unit in units.items():
            if heading_key(unit) not in (QUANTITIES[quantity].units or {}):
                usual = ", ".join(_usual_units(quantity))
                raise InputError(f"{quantity}_unit must be one of {usual}, not {unit}.")
        return cls(headings, {key: heading_key(unit) for key, unit in units.items()}, in_folder)


class Column(NamedTuple):
    position: int
    heading: str
    unit: str
    factor: float | None
    """Converts the unit to feet, seconds or radians. None if the unit is missing or unknown."""
    rank: int
    """The place of its name among the quantity's names. A lower rank is preferred."""
    stamped: bool = False
    """Whether its first row is a timestamp."""
    assumed: bool = False
    """Whether the unit is the export format's default, because the file gives none."""


@dataclass(frozen=True)
class Columns:
    """The meaning of a table's headings. Indexing by a quantity gives its best column."""

    headings: Sequence[str]
    candidates: dict[str, list[Column]]
    """The columns that may contain each quantity, with the best first."""
    export: Export | None
    choices: ColumnChoices

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.candidates

    def __getitem__(self, quantity: str) -> Column:
        return self.candidates[quantity][0]

    @property
    def place(self) -> tuple[str, ...]:
        """The quantities that give the horizontal position."""
        if "position" in self:
            return ("position",)

        def merit(pair: tuple[str, str]) -> list[int]:
            found = [self[quantity] for quantity in pair if quantity in self]
            named = sum(quantity in self.choices.headings for quantity in pair)
            plain = sum(column.rank < _DOUBTFUL for column in found)
            return [named, sum(bool(column.factor) for column in found), plain, len(found)]

        return max(_PLACES, key=merit)

    @property
    def needed(self) -> list[str]:
        optional = {
            "aircraft": self.choices.in_folder,
            "time": self.export is DAIDALUS or "position_time" in self,
        }
        every = ("aircraft", "time", "altitude", *self.place)
        return [quantity for quantity in every if quantity in self or not optional.get(quantity)]

    @property
    def missing(self) -> list[str]:
        return [quantity for quantity in self.needed if quantity not in self]

    @property
    def found_count(self) -> int:
        return len(self.needed) - len(self.missing)

    @property
    def with_units(self) -> int:
        return sum(self[quantity].factor is not None for quantity in self.candidates)

    def check(self, where: str) -> None:
        """Raises one error that lists every missing column and unit. Units are never guessed."""
        for quantity, heading in self.choices.headings.items():
            if quantity not in self:
                raise InputError(
                    f'{where}: there is no column "{heading}", which {quantity}_column names. '
                    f"The columns are {', '.join(self.headings[:40])}."
                )
        for quantity in self.choices.units.keys() - {*self.needed, *self.candidates}:
            raise InputError(f"{where}: there is no {quantity} for {quantity}_unit to apply to.")
        faults = {_options_for(each): f"there is no column for {each}" for each in self.missing}
        faults |= dict(filter(None, map(self._unit_fault, self.needed)))
        if faults:
            raise InputError(
                f"{where}: {'; '.join(faults.values())}. Add the options {','.join(faults)} after "
                f"the path, or name the columns as in {EXAMPLE}. docs/files.md lists the "
                "other names."
            )
        for quantity in self.needed:
            chosen, *others = self.candidates[quantity]
            if any(words(other.heading) == words(chosen.heading) for other in others):
                raise InputError(
                    f'{where}: two columns are called "{chosen.heading}". Rename or remove one.'
                )

    def _unit_fault(self, quantity: str) -> tuple[str, str] | None:
        """If the quantity's unit is missing or unknown: the option that fixes it, and the fault."""
        if quantity not in self or not QUANTITIES[quantity].units:
            return None
        if (column := self[quantity]).factor or column.stamped:
            return None
        fault = f'has the unknown unit "{column.unit}"' if column.unit else "has no unit"
        usual = ", ".join(_usual_units(quantity))
        return f"{quantity}_unit=UNIT", f'column "{column.heading}" {fault} ({usual})'


def find_columns(
    headings: Sequence[str], units: Sequence[str], first_row: Sequence[str], choices: ColumnChoices
) -> Columns:
    """Matches headings to quantities. `units` is the line of units, if the table has one."""
    export = export_of([heading_key(heading) for heading in headings])
    named = {heading_key(heading): quantity for quantity, heading in choices.headings.items()}
    found: dict[str, list[Column]] = {}
    for position, (heading, unit_below) in enumerate(zip_longest(headings, units, fillvalue="")):
        meaning = _meaning(heading, export)
        if (quantity := named.get(heading_key(heading))) is not None:
            if meaning is None or meaning.quantity != quantity:
                meaning = _Meaning(quantity, 0, _unit_at_end(heading, quantity))
        elif meaning is None or meaning.quantity in choices.headings:
            continue
        cell = first_row[position] if position < len(first_row) else ""
        column = _column(position, heading, meaning, unit_below, choices)
        is_stamped = {"time": is_timestamp(cell), "date": ":" in cell}.get(meaning.quantity, False)
        found.setdefault(meaning.quantity, []).append(column._replace(stamped=is_stamped))
    for candidates in found.values():
        candidates.sort(key=_preference)
    if "time" not in found and "date" in found and found["date"][0].stamped:
        found["time"] = found.pop("date")
    return Columns(headings, found, export, choices)


def _preference(column: Column) -> tuple[bool, bool, bool, int]:
    """Sort key: a column with a unit comes first, then one with timestamps, then by rank."""
    has_unit = column.factor is not None
    return not has_unit, column.rank >= _DOUBTFUL, not (has_unit or column.stamped), column.rank


class _Meaning(NamedTuple):
    quantity: str
    rank: int
    heading_unit: str
    export_unit: str = ""


def _meaning(heading: str, export: Export | None) -> _Meaning | None:
    parts = words(heading)
    if export and (known := export.column(name := "".join(parts))):
        return _Meaning(known[0], NAMES[name][1] if name in NAMES else 0, "", known[1])
    for length in range(min(len(parts), 4), 0, -1):
        if (name := "".join(parts[:length])) not in NAMES:
            continue
        quantity, rank = NAMES[name]
        units = QUANTITIES[quantity].units
        unit = "".join(word for word in parts[length:] if word not in ("in", *NO_UNIT))
        if units is None:
            return None if unit else _Meaning(quantity, rank, "")
        is_doubtful = bool(parts[length:]) and unit not in units
        return _Meaning(quantity, rank + _DOUBTFUL * is_doubtful, unit)
    return None


def _unit_at_end(heading: str, quantity: str) -> str:
    *before, last = words(heading) or [""]
    return last if before and last in (QUANTITIES[quantity].units or {}) else ""


def _column(
    position: int, heading: str, meaning: _Meaning, unit_below: str, choices: ColumnChoices
) -> Column:
    if (units := QUANTITIES[meaning.quantity].units) is None:
        return Column(position, heading, "", None, meaning.rank)
    unit = meaning.heading_unit
    if unit_below not in NO_UNIT:
        agree = not unit or units.get(unit) == units.get(unit_below)
        unit = unit_below if agree else f"{unit} and {unit_below}"
    unit = choices.units.get(meaning.quantity, unit)
    assumed = not unit and bool(meaning.export_unit)
    unit = unit or meaning.export_unit
    factor = 1.0 if unit in (UNIX, UNIX_OR_S) and assumed else units.get(unit)
    return Column(position, heading, unit, factor, meaning.rank, assumed=assumed)


def _options_for(missing: str) -> str:
    needs_unit = missing not in ("aircraft", "time")  # timestamps need none
    return f"{missing}_column=NAME" + f",{missing}_unit=UNIT" * needs_unit


def _usual_units(quantity: str) -> list[str]:
    units = QUANTITIES[quantity].units or {}
    return [next(spellings) for _, spellings in groupby(units, key=units.get)]
