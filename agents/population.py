"""A hidden mix of pilots, each with traits of their own."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Bools, Floats, Floats32, Ints, Keys, Records
from tcas_env.checks import real_number, whole_number
from tcas_env.errors import InputError
from tcas_env.model import Model
from tcas_env.model.cockpit_layout import own_block
from tcas_env.model.compiler import batch_kernel
from tcas_env.model.sequential.phases import plan_action
from tcas_env.model.streams import uniforms
from tcas_env.policies.pilots import Choices
from tcas_env.policies.traits import no_traits

from .explanation import Explanation
from .level_k import MAX_DRAWS, LevelKPilot
from .scripted import CONTRARY_FPS
from .varying import (
    HOLDS_ITS_MOVE,
    MAX_DELAY_S,
    RangeLike,
    VaryingPilot,
    checked_range,
)

LEVELS = {"level-1": 1, "level-2": 2, "level-3": 3}
SCRIPTS = ("obedient", "eager", "contrary", "ignore")
OBEDIENT, EAGER, CONTRARY, IGNORE = range(len(SCRIPTS))
REASONS = -1  # in place of a script
SHARES = {
    "level-1": 0.22,
    "level-2": 0.25,
    "level-3": 0.05,
    "obedient": 0.193,
    "eager": 0.064,
    "contrary": 0.05,
    "ignore": 0.173,
}
"""`tcas calibrate` fitted `ignore` against `obedient` and `eager`. The other shares are ours."""


class Trait(NamedTuple):
    """A trait's default range, and the limits on any other."""

    default: tuple[float, float]
    least: float
    most: float
    is_whole: bool = False


RESPONSE_TRAITS = {
    "delay_s": Trait((3, 7), 0, MAX_DELAY_S, is_whole=True),
    "acceleration_g": Trait((0.15, 0.35), 0.01, 3),
}
REASONING_TRAITS = {
    "candidates": Trait((2, 6), 1, MAX_DRAWS, is_whole=True),
    "safety_scale": Trait((0.5, 1.5), 0, 1000),
    "obedience_scale": Trait((1.0, 8.0), 0, 1000),
    "trust": Trait((0.9, 1.0), 0, 1),
    "habit": Trait((-0.88, 0.12), -1, 1),
}
TRAITS = RESPONSE_TRAITS | REASONING_TRAITS
"""`tcas calibrate` fitted the middle of the range of `habit`. The rest is ours."""


class Population(VaryingPilot):
    """A pilot whose kind and traits are drawn for each episode and seat.

    Give the share of each kind that you want. They must sum to 1, and a kind that you leave out has
    none. With no share at all, the shares are the fitted ones. A trait is uniform over a range such
    as `(0.8, 1.0)`, or else one fixed number.

    Args:
        model: A model of the cockpit game.
        level_1: The share of `level-1` pilots. The next six arguments are the other shares.
        delay_s: The whole seconds from a first advisory until the pilot's move acts.
        acceleration_g: The vertical acceleration. After an increase or a reversal it is greater, by
            the same factor as in the settings.
        candidates: As for `LevelKPilot`. This and all later options are of the level-K kinds alone.
        safety_scale: The pilot's own weight of safety, over `utility.safety`.
        obedience_scale: The pilot's own weight of obedience, over `utility.obedience`.
        trust: As for `LevelKPilot`.
        habit: As for `LevelKPilot`.
        samples: The number of imagined worlds, which is the same for all.
        seed: The seed for calls that pass no `seeds`.
    """

    decides_every_s = 5  # the level-K kinds' `look_again_s`
    joins_seats, reads_bearing = True, False

    def __init__(
        self,
        model: Model | None = None,
        *,
        level_1: float | None = None,
        level_2: float | None = None,
        level_3: float | None = None,
        obedient: float | None = None,
        eager: float | None = None,
        contrary: float | None = None,
        ignore: float | None = None,
        delay_s: RangeLike | None = None,
        acceleration_g: RangeLike | None = None,
        candidates: RangeLike | None = None,
        safety_scale: RangeLike | None = None,
        obedience_scale: RangeLike | None = None,
        trust: RangeLike | None = None,
        habit: RangeLike | None = None,
        samples: int | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(model, seed=seed)
        self._require_acceleration(self.model)
        shares = level_1, level_2, level_3, obedient, eager, contrary, ignore
        self.shares = self._checked_shares(dict(zip(SHARES, shares, strict=True)))
        """The share of each of its `kinds`."""
        ranges = delay_s, acceleration_g, candidates, safety_scale, obedience_scale, trust, habit
        self.ranges = self._checked_ranges(dict(zip(TRAITS, ranges, strict=True)))
        """The least and the greatest value of each trait."""
        if samples is not None:
            self._changed["samples"] = whole_number(samples, "samples", 1, MAX_DRAWS)
        self.kinds = tuple(self.shares)
        self.level = max(LEVELS.get(kind, 0) for kind in self.kinds)
        """The highest level of its kinds, or 0 if none of them reasons."""
        self._refuse_unread_options()

        # It is made for the most work that any row can ask of it, and so refuses too much.
        work: dict[str, Any] = {} if samples is None else {"samples": samples}
        most = int(self.ranges["candidates"][1])
        self._reasoner = LevelKPilot(self.model, self.level, most, seed=self._seed, **work)
        self._levels = np.array([LEVELS.get(kind, math.nan) for kind in self.kinds])
        self._scripts = np.array(
            [SCRIPTS.index(k) if k in SCRIPTS else REASONS for k in self.kinds]
        )
        self._lows, highs = np.array(list(self.ranges.values())).T
        self._spans = highs + [trait.is_whole for trait in TRAITS.values()] - self._lows
        self._edges = np.cumsum(list(self.shares.values()))[:-1] / sum(self.shares.values())

    def choices(
        self,
        observations: Floats32,
        seeds: ArrayLike | None = None,
        truth: Records | None = None,
        traits: Records | None = None,
    ) -> Choices:
        seen = np.ascontiguousarray(self.model.layout.checked(observations))
        traits = self._checked_traits(traits, seeds, len(seen))
        moves, most_fps = np.zeros((len(seen), 2)), float(self.model.config.moves.max_rate_fps)
        _follow_scripts(seen, traits, self._scripts, most_fps, moves)
        return self._reasoner.choices_of(seen, seeds, traits, moves)

    def explain(
        self, observation: ArrayLike, seed: int | None = None, traits: Records | None = None
    ) -> Explanation:
        """Returns the details of a decision, if these traits are those of a level-K pilot."""
        traits = self._checked_traits(traits, seed, 1)
        if (kind := self.kinds[traits["kind"][0]]) in SCRIPTS:
            raise InputError(
                f"This pilot is {kind}, who does not reason, so has nothing to explain."
            )
        return self._reasoner.explanation_of(observation, seed, traits)

    def is_deciding(self, observations: Floats32) -> Bools:
        """A mask of the observations at which a pilot of a level-K kind decides."""
        return np.asarray(self._reasoner.is_deciding(observations))

    def check_fit(self, model: Model) -> None:
        super().check_fit(model)
        self._require_acceleration(model)

    def _draw(self, keys: Keys) -> Records:
        traits, draws = no_traits(len(keys)), uniforms(keys, 1 + len(TRAITS))
        traits["kind"] = kinds = self._edges.searchsorted(draws[:, 0], side="right")
        traits["level"] = levels = self._levels[kinds]
        reasons, weights = levels > 0, self.model.config.utility
        traits["decision_steps"] = np.where(reasons, self.decides_every_s, HOLDS_ITS_MOVE)
        values = self._lows + self._spans * draws[:, 1:]
        values[:, len(RESPONSE_TRAITS) :][~reasons] = np.nan
        for (name, trait), column in zip(TRAITS.items(), values.T, strict=True):
            traits[name.removesuffix("_scale")] = np.floor(column) if trait.is_whole else column
        traits["safety"] *= weights.safety
        traits["obedience"] *= weights.obedience
        return traits

    def _checked_shares(self, given: dict[str, float | None]) -> dict[str, float]:
        shares = {
            kind: real_number(share, f"The share {option_of(kind)}", 0, 1)
            for kind, share in given.items()
            if share is not None
        }
        if not shares:
            return dict(SHARES)
        # Shares written to two decimals, such as three thirds, can be 0.01 off.
        if abs((total := sum(shares.values())) - 1) > 0.0101:
            raise InputError(
                f"The shares of a population must sum to 1, and these sum to {total:g}: "
                f"{', '.join(map(option_of, shares))}. A kind that is left out has no share."
            )
        shares = {kind: share for kind, share in shares.items() if share}
        self._changed |= {option_of(kind): share for kind, share in shares.items()}
        return shares

    def _checked_ranges(self, given: dict[str, RangeLike | None]) -> dict[str, list[float]]:
        ranges = {name: list(trait.default) for name, trait in TRAITS.items()}
        for name, (_, least, most, is_whole) in TRAITS.items():
            if given[name] is not None:
                check: Any = whole_number if is_whole else real_number
                ranges[name] = checked_range(given[name], name, check, least, most)
                self._changed[name] = ranges[name]
        return ranges

    def _refuse_unread_options(self) -> None:
        for name in () if self.level else (*REASONING_TRAITS, "samples"):
            if name in self._changed:
                raise InputError(f"{name} has no effect in a population with no level-K pilots.")

    def _require_acceleration(self, model: Model) -> None:
        if (response := model.config.kinematics.response) != "acceleration":
            raise InputError(
                "population needs kinematics.response=acceleration, because its pilots differ in "
                f"their acceleration, and here it is {response}. Use the preset cockpit."
            )


@batch_kernel
def _follow_scripts(
    observations: Floats32, traits: Records, scripts: Ints, most_fps: float, moves: Floats
) -> None:
    """Equal to the pilots in `scripted.py`, row by row. One who reasons keeps its last move."""
    for row in range(len(moves)):
        seen, script = own_block(observations[row]), scripts[traits[row].kind]
        if script == IGNORE:
            moves[row, 0] = most_fps * plan_action(seen.commanded_rate_fps, most_fps)
        elif script == REASONS or not seen.has_advisory > 0.5:
            moves[row, 0] = seen.commanded_rate_fps
        elif script == CONTRARY:
            moves[row, 0] = -CONTRARY_FPS * seen.first_advisory_sense
        else:
            moves[row, 0] = (2 if script == EAGER else 1) * seen.advisory_fps


def option_of(kind: str) -> str:
    """The option that gives a kind's share."""
    return kind.replace("-", "_")
