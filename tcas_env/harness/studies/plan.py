"""What a sweep will fly. Making a plan checks every point, so that no mistake costs a run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tcas_env.advisors import AdvisorLike
from tcas_env.config import Config, as_config
from tcas_env.envs.simulation import World
from tcas_env.errors import InputError
from tcas_env.harness.evaluate import MAX_EPISODES
from tcas_env.harness.run import Run
from tcas_env.model.streams import checked_seed, whole_number
from tcas_env.pilots import CheckedPilot, PilotLike
from tcas_env.plugins import join_spec, split_spec
from tcas_env.sources import Source, SourceLike, open_source

MAX_POINTS = 1000
NAMES = ("pilot", "advisor")
"""The keys whose values are names with options."""

Values: TypeAlias = tuple[Any, ...]
"""A point of a grid: a value for each varied key."""


class Point(NamedTuple):
    """The arguments of `evaluate` that can differ between points."""

    pilots: tuple[PilotLike, PilotLike]
    config: Config
    advisor: AdvisorLike | None


@dataclass(frozen=True)
class Plan:
    vary: dict[str, tuple[Any, ...]]
    points: dict[Values, Point]
    episodes: int
    seed: int
    source: Source

    def run_at(self, values: Values) -> Run:
        pilots, config, advisor = self.points[values]
        world = World.of(config, self.source, advisor)
        first, second = (CheckedPilot(pilot, world.model) for pilot in pilots)
        return Run(world, (first, second), self.seed)


def make_plan(
    vary: Mapping[str, Iterable[Any]],
    episodes: int,
    seed: int,
    *,
    pilot: PilotLike,
    partner: PilotLike | None,
    config: Config | Mapping[str, Any] | str | None,
    encounters: SourceLike,
    advisor: AdvisorLike | None,
) -> Plan:
    """The plan for these arguments of `sweep`."""
    grid = _checked_grid(vary)
    if "advisor" in grid and advisor is not None:
        raise InputError("The advisor is what varies here, so it cannot be given as well.")
    if "horizontal.advisor" in grid and (advisor is not None or "advisor" in grid):
        raise InputError(
            "An advisor would override horizontal.advisor. Vary advisor alone instead."
        )
    if {"seed", "pilot.seed"} & set(grid):
        raise InputError("The seed cannot vary: a sweep flies the same encounters at every point.")
    base = as_config(config)
    points = {
        values: _point(dict(zip(grid, values, strict=True)), pilot, partner, base, advisor)
        for values in product(*grid.values())
    }
    episodes = whole_number(episodes, "episodes", 1, MAX_EPISODES)
    plan = Plan(grid, points, episodes, checked_seed(seed), open_source(encounters))
    for values in points:
        plan.run_at(values)
    return plan


def _checked_grid(vary: Any) -> dict[str, tuple[Any, ...]]:
    if not isinstance(vary, Mapping) or len(vary) not in (1, 2):
        raise InputError("A sweep varies one or two keys, each with its list of values.")
    grid = {str(key): _checked_values(key, values) for key, values in vary.items()}
    if any(_is_pilot_option(key) and f"pilot.{key}" in grid for key in grid):
        raise InputError(f"{' and '.join(grid)} are the same option. Vary it once.")
    if math.prod(map(len, grid.values())) > MAX_POINTS:
        raise InputError(f"A sweep has at most {MAX_POINTS:,} points. Give fewer values.")
    return grid


def _checked_values(key: str, given: Any) -> tuple[Any, ...]:
    listed = isinstance(given, Iterable) and not isinstance(given, str)
    values = tuple(_plain(key, value) for value in islice(given, MAX_POINTS + 1)) if listed else ()
    if not values:
        raise InputError(f"{key} needs a list of values to vary over, not {given!r}.")
    for index, value in enumerate(values):
        if value in values[:index]:
            raise InputError(f"{key} has the value {value} twice. Give each once.")
        if key in NAMES and not isinstance(value, str):
            raise InputError(f"The values of {key} must be names, and {value!r} is not.")
    return values


def _plain(key: str, value: Any) -> Any:
    """A value that can be a dictionary's key and be written to a manifest."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(_plain(key, each) for each in value)
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise InputError(f"{key} cannot be {value!r}: use finite numbers, words or lists of them.")


def _is_pilot_option(key: str) -> bool:
    """`pilot.KEY`, or a bare word that is no part of a setting's name."""
    if "." in key or key in NAMES:
        return key.startswith("pilot.")
    return all(key not in setting.split(".") for setting in Config().flat())


def _point(
    changes: dict[str, Any],
    pilot: PilotLike,
    partner: PilotLike | None,
    config: Config,
    advisor: AdvisorLike | None,
) -> Point:
    pilot, advisor = changes.get("pilot", pilot), changes.get("advisor", advisor)
    options = {key: value for key, value in changes.items() if _is_pilot_option(key)}
    settings = {key: value for key, value in changes.items() if key not in (*options, *NAMES)}
    if options:
        if not isinstance(pilot, str):
            raise InputError(
                f"{next(iter(options))} is not a setting, and only a pilot that is given by name, "
                "such as level-2, has options to vary."
            )
        name, given = split_spec(pilot)
        varied = {key.removeprefix("pilot."): value for key, value in options.items()}
        pilot = join_spec(name, given | varied)
    return Point((pilot, pilot if partner is None else partner), config.updated(settings), advisor)
