"""Wraps a user's function: finds the nodes that it reads, and interprets its result."""

import inspect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .errors import GameError
from .laws import Law, Shape, is_distribution, parameter_shape
from .nodes import Bound
from .rows import Array, Rows


class Rule:
    """A distribution or a utility, as a function of the nodes in `reads`."""

    def __init__(self, label: str, declared: Any, everything: Sequence[str] | None = None) -> None:
        """`everything` is what a `**nodes` argument receives, where that has a meaning."""
        self.label = label
        self._declared = declared
        self._by_row: bool | None = None
        self._by_position: tuple[str, ...] = ()
        self._by_name: tuple[str, ...] = ()
        self._function = None
        if isinstance(declared, Bound):
            self._function, self._by_position = declared.function, declared.names
        elif callable(declared) and not is_distribution(declared):
            self._function = declared
            self._read_signature(everything)
        self.reads = (*self._by_position, *self._by_name)

    def _read_signature(self, everything: Sequence[str] | None) -> None:
        unnamed = GameError(
            f"{self.label} does not say which nodes it reads. Name them as its arguments, or "
            'with bind(function, "x", "y").'
        )
        try:
            arguments = inspect.signature(self._declared).parameters.values()
        except ValueError:
            raise unnamed from None
        # An argument with a default is the function's own, as in `lambda price, i=i: ...`.
        for argument in (each for each in arguments if each.default is each.empty):
            if argument.kind is argument.POSITIONAL_ONLY:
                self._by_position += (argument.name,)
            elif argument.kind is argument.VAR_KEYWORD and everything is not None:
                self._by_name = tuple(dict.fromkeys((*self._by_name, *everything)))
            elif argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
                raise unnamed
            else:
                self._by_name += (argument.name,)

    def sample(self, rows: Rows, rng: np.random.Generator) -> Array:
        """Draws a value for each row."""
        law = self.law(rows)
        with self._naming_errors():
            return law.sample(rng)

    def log_density(self, rows: Rows, values: Array) -> Array:
        """The log density of each row's value."""
        law = self.law(rows)
        with self._naming_errors():
            return law.log_density(values)

    def numbers(self, rows: Rows) -> Array:
        """The function's result as a utility: a finite number for each row."""
        values = np.asarray(self._call(rows))
        if values.dtype.kind not in "biuf" or values.shape not in ((), (rows.size,)):
            raise GameError(
                f"{self.label} must return one number per sample, but for {rows.size} samples it "
                f"returned {values.dtype} values of shape {values.shape}."
            )
        values = np.broadcast_to(values, rows.size).astype(float)
        if not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            raise GameError(
                f"{self.label} is {values[row]} at {describe(rows, self.reads, row)}. It must be "
                "finite: give a very bad outcome a large negative number."
            )
        return values

    def law(self, rows: Rows) -> Law:
        """The function's result as a distribution."""
        source = self._call(rows)
        with self._naming_errors():
            shape = parameter_shape(source)
        if shape and self._runs_over_rows(shape, rows):
            return Law(self.label, source, rows.size, shape[1:], by_row=True)
        return Law(self.label, source, rows.size, shape, by_row=False)

    def _runs_over_rows(self, shape: Shape, rows: Rows) -> bool:
        """Distinguishes n samples of a number from one vector of n, by trying another n."""
        if not self.reads or rows.size not in shape:
            return False
        if self._by_row is None:
            other = rows.only(self.reads).take(np.zeros(2 if rows.size == 1 else 1, dtype=int))
            other_shape = parameter_shape(self._call(other))
            if other_shape and other_shape not in (shape, (other.size, *shape[1:])):
                raise self._misshapen(shape, rows)
            self._by_row = other_shape != shape
        if self._by_row and shape[0] != rows.size:
            raise self._misshapen(shape, rows)
        return self._by_row

    def _misshapen(self, shape: Shape, rows: Rows) -> GameError:
        return GameError(
            f"{self.label} returned shape {shape} for {rows.size} samples. Samples run along the "
            "first axis only: build a vector with np.stack([...], axis=-1)."
        )

    def _call(self, rows: Rows) -> Any:
        result = self._declared
        if self._function is not None:
            given = {name: _read_only(rows.nodes[name]) for name in self.reads}
            with self._naming_errors():
                result = self._function(
                    *(given[name] for name in self._by_position),
                    **{name: given[name] for name in self._by_name},
                )
        if result is None:
            raise GameError(f"{self.label} gave None. Return a distribution or values.")
        if isinstance(result, np.generic) and self.reads and rows.size > 1:
            raise GameError(
                f"{self.label} reduced {rows.size} samples to one value. Its arguments have a row "
                "per sample, so sum or take norms with axis=1."
            )
        return result

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        """Adds the node's name to an error from a user's function, which is often a lambda."""
        try:
            yield
        except Exception as error:
            if self.label not in str(error):
                error.add_note(f"Raised by {self.label}, whose arguments have a row per sample.")
            raise


def _read_only(values: Array) -> Array:
    """Other nodes read the same array, so a function must not change it."""
    view = values.view()
    view.flags.writeable = False
    return view


def describe(rows: Rows, names: Sequence[str], row: int) -> str:
    """One row's values, for an error message."""
    with np.printoptions(threshold=8, precision=4):
        return ", ".join(f"{name} = {rows.nodes[name][row]}" for name in names) or "every sample"
