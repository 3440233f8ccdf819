"""Reads the text format of MIT Lincoln Laboratory's correlated encounter models."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from tcas_env.arrays import Floats
from tcas_env.errors import InputError
from tcas_env.sources import manoeuvres
from tcas_env.sources.bayes_net import Variable
from tcas_env.sources.limits import MAX_MODEL_CHARACTERS

_HEADING = re.compile(
    r'[ \t"]*#[ \t]*((?:labels|g|r|n)_(?:initial|transition)|boundaries|resample_rates)\b', re.I
)

# The file's labels for `manoeuvres.VARIABLES`, without their punctuation.
_LABELS = "a l chi beta c1 c2 v1 v2 dotv1 dotv2 doth1 doth2 dotpsi1 dotpsi2 hmd vmd".split()  # noqa: SIM905
_CHANGING = range(manoeuvres.RATE, manoeuvres.HMD)
_TRANSITION_LABELS = [*_LABELS, *(f"{_LABELS[index]}t1" for index in _CHANGING)]
_DISCRETE = ("a", "l", "chi", "c1", "c2")
_BIN_COUNTS = {manoeuvres.LAYER: len(manoeuvres.LAYER_EDGES_FT) - 1, manoeuvres.SIDE: 2}


@dataclass(frozen=True)
class _Section:
    file: str
    name: str
    line: int
    rows: list[tuple[int, str]]

    def error(self, fault: str) -> InputError:
        line = self.rows[0][0] if self.rows else self.line
        return InputError(f"{self.file}, line {line}: {self.name} {fault}.")

    def numbers(self, count: int, low: float, high: float, *, whole: bool = False) -> Floats:
        values = []
        for line, text in self.rows:
            for word in _words(text):
                value = _number(word)
                if not low <= value <= high or (whole and not value.is_integer()):
                    raise InputError(
                        f'{self.file}, line {line}: "{word[:40]}" in {self.name} is not a '
                        f"{'whole ' * whole}number from {low:g} to {high:g}."
                    )
                values.append(value)
        if len(values) != count:
            raise self.error(f"has {len(values):,} numbers, and needs {count:,}")
        return np.array(values)


def is_model(text: str) -> bool:
    return any(map(_HEADING.match, text[:100_000].split("\n")))


def read(file: str, text: str, prior: float) -> list[Variable]:
    """Returns the 16 variables at time 0, followed by the four rates one second later.

    `prior` is added to every count.
    """
    if len(text) > MAX_MODEL_CHARACTERS:
        raise InputError(f"{file}: the limit for a model is {MAX_MODEL_CHARACTERS:,} characters.")
    sections = _Sections(file, text)
    initial = list(_tables(sections, "initial", _LABELS, 0, prior))
    later = list(_tables(sections, "transition", _TRANSITION_LABELS, len(_LABELS), prior))

    bin_counts = [chances.shape[1] for _, chances in initial]
    for index, count in _BIN_COUNTS.items():
        if bin_counts[index] != count:
            raise sections["r_initial"].error(f"must give {_LABELS[index]} {count} bins")
    expected = [*bin_counts, *(bin_counts[index] for index in _CHANGING)]
    if sections["r_transition"].numbers(len(expected), 1, 1000).tolist() != expected:
        raise sections["r_transition"].error("does not agree with r_initial")

    edges = list(_edges(sections["boundaries"], bin_counts))
    rates = sections["resample_rates"].numbers(len(_LABELS), 0, 1)
    variables = [Variable(*table, edges[at], rates[at]) for at, table in enumerate(initial)]
    for index, table in zip(_CHANGING, later, strict=True):
        variables.append(Variable(*table, edges[index], follows=index))
    return variables


class _Sections:
    def __init__(self, file: str, text: str) -> None:
        self._file, self._line_count = file, text.rstrip().count("\n") + 1
        self._sections: dict[str, _Section] = {}
        rows: list[tuple[int, str]] = []
        for number, line in enumerate(text.split("\n"), 1):
            if heading := _HEADING.match(line):
                if heading[1].lower() in self._sections:
                    raise InputError(f"{file}, line {number}: {heading[1]} comes a second time.")
                rows = []
                self._sections[heading[1].lower()] = _Section(file, heading[1], number, rows)
            elif (content := line.strip().strip(",;")) and not content.startswith(("#", "```")):
                rows.append((number, content))

    def __getitem__(self, name: str) -> _Section:
        if name.lower() not in self._sections:
            raise InputError(
                f'{self._file}, line {self._line_count}: the file ends with no section "# {name}".'
            )
        return self._sections[name.lower()]


def _tables(
    sections: _Sections, net: str, labels: list[str], first: int, prior: float
) -> Iterator[tuple[tuple[int, ...], Floats]]:
    """Yields the parents and the probability table of each variable from index `first` on."""
    _check_labels(sections[f"labels_{net}"], labels)
    size = len(labels)
    graph = sections[f"G_{net}"].numbers(size * size, 0, 1, whole=True).reshape(size, size)
    parents = {at: tuple(np.flatnonzero(graph[:, at]).tolist()) for at in range(first, size)}
    try:
        TopologicalSorter(parents).prepare()
    except CycleError:
        raise sections[f"G_{net}"].error("has a cycle") from None
    bins = sections[f"r_{net}"].numbers(size, 1, 1000, whole=True).astype(int).tolist()
    cells = [math.prod(bins[each] for each in (at, *parents[at])) for at in parents]
    counts = sections[f"N_{net}"].numbers(sum(cells), 0, 1e15) + prior
    for at, own in zip(parents, np.split(counts, np.cumsum(cells)[:-1]), strict=True):
        rows = own.reshape(-1, bins[at])
        rows[~rows.any(axis=1)] = 1  # never observed: uniform, as it is under any positive prior
        yield parents[at], rows / rows.sum(axis=1, keepdims=True)


def _check_labels(section: _Section, expected: list[str]) -> None:
    text = ",".join(text for _, text in section.rows).lower().replace("(t)", "")
    labels = [re.sub(r"[^a-z0-9]", "", label) for label in re.split(r'[,;\t"]', text)]
    if list(filter(None, labels)) != expected:
        raise section.error(
            f"does not list the {len(expected)} variables of a correlated model as cor_v1.txt "
            "does. An uncorrelated model describes only one aircraft, so it cannot be used"
        )


def _edges(section: _Section, bin_counts: list[int]) -> Iterator[Floats]:
    if len(section.rows) != len(_LABELS):
        raise section.error(f"has {len(section.rows)} lines, and needs {len(_LABELS)}")
    for label, count, row in zip(_LABELS, bin_counts, section.rows, strict=True):
        own = replace(section, name=f"{section.name} of {label}", rows=[row])
        if label in _DISCRETE:
            if row[1].strip('" ') != "*":
                raise own.error("must be *")
            yield np.arange(1.0, count + 1)
        else:
            edges = own.numbers(count + 1, -1e5, 1e5)
            if (np.diff(edges) <= 0).any():
                raise own.error("must increase")
            yield edges


def _words(text: str) -> list[str]:
    """Splits a line into numbers. A comma is a decimal mark, unless nothing else separates them."""
    words = re.split(r"[;\s]+", text.replace('"', "").strip())
    if len(words) == 1 and words[0].count(",") > 1:
        words = words[0].split(",")
    return [word.strip(",") for word in words if word.strip(",")]


def _number(word: str) -> float:
    try:
        return float(word.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return math.nan
