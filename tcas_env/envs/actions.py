"""Checks the caller's actions: one agent's, or one for each sub-environment."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tcas_env.arrays import Ints
from tcas_env.errors import InputError
from tcas_env.policies.calling import as_numbers, form_of
from tcas_env.policies.discrete_moves import is_index
from tcas_env.policies.pilots import action_form


@dataclass(frozen=True)
class BoxActions:
    """A number on each axis, clipped to [-1, 1]."""

    axes: int

    def one(self, action: Any, agent: str) -> list[float]:
        axes = self.axes
        if (array := as_numbers(action, (axes,))) is None:
            got = form_of(action, "of ")
            raise InputError(
                f"The action of {agent} is {got}. It must have shape ({axes},): "
                f"{action_form(axes)}."
            )
        values: list[float] = array.tolist()
        for index, value in enumerate(values):
            if not -1 <= value <= 1:
                if math.isnan(value):
                    raise InputError(
                        f"The action of {agent} is NaN. If it comes from advisory_fps, that is NaN "
                        "until there is an advisory."
                    )
                values[index] = math.copysign(1, value)
        return values

    def batch(self, actions: Any, episodes: Ints, agent: str | None) -> Any:
        array = _shaped(actions, (len(episodes), self.axes), agent, action_form(self.axes))
        if np.isnan(array).any():
            row = np.isnan(array).any(axis=1).argmax()
            raise InputError(f"{_action_in(row, agent)} is NaN, in episode {episodes[row]}.")
        return array.clip(-1, 1)


@dataclass(frozen=True)
class IndexActions:
    """An index into `count` choices. `what` names a choice in error messages."""

    count: int
    what: str

    def one(self, action: Any, agent: str) -> int:
        array = as_numbers(action, (1,))
        if array is None or not is_index(array, self.count).item():
            got = form_of(action, "of ") if array is None else f"{array.item():g}"
            raise InputError(f"The action of {agent} is {got}, but {self._rule}.")
        return int(array.item())

    def batch(self, actions: Any, episodes: Ints, agent: str | None) -> Any:
        if (column := as_numbers(actions, (len(episodes), 1))) is not None:
            actions = column[:, 0]
        array = _shaped(actions, episodes.shape, agent, self._rule)
        if not (valid := is_index(array, self.count)).all():
            row = valid.argmin()
            raise InputError(
                f"{_action_in(row, agent)} is {array[row]:g} in episode {episodes[row]}, but "
                f"{self._rule}."
            )
        return array

    @property
    def _rule(self) -> str:
        return f"{self.what} is a whole number from 0 to {self.count - 1}"


def _shaped(actions: Any, shape: tuple[int, ...], agent: str | None, rule: str) -> Any:
    if (array := as_numbers(actions, shape)) is None:
        whose, got = f" of {agent}" if agent else "", form_of(actions, "of ")
        raise InputError(f"The actions{whose} are {got}. They must have shape {shape}: {rule}.")
    return array


def _action_in(row: Any, agent: str | None) -> str:
    return f"The action of {f'{agent} in ' if agent else ''}sub-environment {row}"
