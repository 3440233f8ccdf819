"""Stanford's `.nnet` format: a perceptron with ReLU between its layers, as lines of numbers."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np

from tcas_env.arrays import Floats
from tcas_env.errors import InputError
from tcas_env.text import decode, read_bytes

MAX_BYTES = 20_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class NNet:
    """A network, with the limits and the scaling of the values that it was trained on."""

    layers: tuple[tuple[Floats, Floats], ...]
    """Each layer's weights, of shape (inputs, outputs), and biases."""
    minima: Floats
    maxima: Floats
    means: Floats
    """One for each input, and a last one for all outputs. `ranges` likewise."""
    ranges: Floats

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of inputs and of outputs."""
        return len(self.minima), len(self.layers[-1][1])

    def __call__(self, inputs: Floats) -> Floats:
        """A row of outputs for each row of inputs, both in their own units."""
        values = (inputs.clip(self.minima, self.maxima) - self.means[:-1]) / self.ranges[:-1]
        for weights, biases in self.layers[:-1]:
            values = np.maximum(values @ weights + biases, 0.0)
        weights, biases = self.layers[-1]
        outputs: Floats = (values @ weights + biases) * self.ranges[-1] + self.means[-1]
        return outputs

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Reads a file. Raises `InputError` if its lines do not match the sizes in its header."""
        lines = _Lines(Path(path))
        depth, inputs, outputs, _ = lines.counts(4, "the counts of layers, inputs and outputs")
        sizes = lines.counts(depth + 1, "the layers' sizes")
        if (sizes[0], sizes[-1]) != (inputs, outputs):
            raise lines.fault(
                f"the layers have {sizes[0]} inputs and {sizes[-1]} outputs, but the line before "
                f"says {inputs} and {outputs}"
            )
        lines.numbers(1, "the unused flag")
        minima = lines.numbers(inputs, "the inputs' minima")
        maxima = lines.numbers(inputs, "the inputs' maxima")
        if (minima > maxima).any():
            raise lines.fault("an input's maximum is below its minimum")
        means = lines.numbers(inputs + 1, "the means")
        ranges = lines.numbers(inputs + 1, "the ranges")
        if (ranges <= 0).any():
            raise lines.fault("the ranges must be positive")

        layers = []
        for layer, (width, units) in enumerate(pairwise(sizes), 1):
            weights = [lines.numbers(width, f"the weights of layer {layer}") for _ in range(units)]
            biases = [lines.numbers(1, f"the biases of layer {layer}") for _ in range(units)]
            layers.append((np.column_stack(weights), np.concatenate(biases)))
        lines.require_end()
        return cls(layers=tuple(layers), minima=minima, maxima=maxima, means=means, ranges=ranges)


class _Lines:
    """A file's lines of numbers, taken in order. Comments and blank lines are skipped."""

    def __init__(self, path: Path) -> None:
        text = decode(read_bytes(path, MAX_BYTES), str(path))
        self._path, self._number = path, 0
        self._rows = (
            (number, cells)
            for number, line in enumerate(text.split("\n"), 1)
            if (cells := re.findall(r'[^,\s"]+', line)) and not cells[0].startswith("//")
        )
        # A truncated number often still parses, so check for the trailing comma.
        *before, last = text.rsplit("\n", 2)
        if before and before[-1].endswith(",") and last.strip() and "," not in last:
            raise InputError(f"{path} is cut off in the middle of its last line.")

    def numbers(self, count: int, what: str) -> Floats:
        self._number, cells = next(self._rows, (self._number, []))
        if not cells:
            fault = f"is cut off after line {self._number}" if self._number else "is empty"
            raise InputError(f"{self._path} {fault}: {what} should follow.")
        values = np.array([self._finite(cell, what) for cell in cells])
        if len(values) != count:
            raise self.fault(f"{what} need {count} on a line, and this one has {len(values)}")
        return values

    def counts(self, count: int, what: str) -> list[int]:
        values = self.numbers(count, what)
        if (values < 1).any() or (values % 1).any():
            raise self.fault(f"{what} must be whole numbers of at least 1")
        return [int(value) for value in values]

    def require_end(self) -> None:
        self._number, cells = next(self._rows, (self._number, []))
        if cells:
            raise self.fault("the file goes on after the last layer that its sizes describe")

    def fault(self, reason: str) -> InputError:
        return InputError(f"{self._path}, line {self._number}: {reason}.")

    def _finite(self, cell: str, what: str) -> float:
        try:
            if math.isfinite(value := float(cell)):
                return value
        except ValueError:
            pass
        raise self.fault(f"{cell[:40]!r} in {what} is not a finite number")
