"""Pilots who reason: the paper's level-K d-relaxed strategy, and the two alternatives it names."""

import inspect
import math
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats, Floats32, Ints, Keys, Records
from tcas_env.checks import real_number, whole_number
from tcas_env.errors import InputError, require_known
from tcas_env.model import Model
from tcas_env.model.compiler import batch_kernel
from tcas_env.model.games import COCKPIT
from tcas_env.model.observation import as_observations
from tcas_env.model.sensors import Truth
from tcas_env.policies.pilots import REASONED, Choices
from tcas_env.policies.traits import no_traits
from tcas_env.specs import join_spec

from .base import BasePilot, check_same_game, commands
from .explanation import Explanation, explain_decision
from .reasoning.cockpit_viewpoints import NOT_FINITE, cockpit_viewpoints, decides
from .reasoning.deliberation import decide, deliberate
from .reasoning.records import PilotOptions, SequentialViewpoint, Viewpoint
from .reasoning.viewpoints import look

MAX_ENDINGS = 10_000_000
"""The most imagined endings that one decision may take: M (M' + M'^2 + ... + M'^K)."""
MAX_LEVEL = 50
MAX_DRAWS = 100_000
MAX_TRIES = 10_000

WAYS_TO_IMAGINE = ("observation", "privileged")
_ONLY_IN = {
    ("one-shot",): ("imagine", "tries", "true_intent_share", "level_0_sigma_dps"),
    ("sequential", COCKPIT): ("look_again_s", "decide_again", "intruder_reacts"),
    (COCKPIT,): ("trust", "habit"),
}
"""The options that only these games have."""
_RESPONSE_WITH = {"direct": "filter", "cockpit": "acceleration"}
"""The response that a pilot can imagine, for each kind of sight."""


class LevelKPilot(BasePilot):
    """The paper's level-K pilot. It scores random moves in imagined worlds, and takes the best.

    Args:
        model: The pilot's own model of the encounter, which may differ from the real one.
        level: K. The intruder is imagined at level K - 1. Level 0 flies the advisory plus noise.
        candidates: M, the number of moves that it considers.
        samples: M', the number of worlds that it imagines.
        imagine: "observation", or "privileged" for the paper's sampler, which needs `truth=`.
        level_0_sigma_fps: The standard deviation of a level-0 pilot's vertical rate.
        level_0_sigma_dps: The standard deviation of its turn rate, when turns are on.
        tries: The most draws to find a world that gives the pilot's advisory. If none does, the
            last one is kept as a fallback.
        true_intent_share: The paper's q, for the privileged sampler.
        look_again_s: In the sequential game, the time after which it decides again without a new
            advisory. 0 means never.
        decide_again: If false, it keeps its first move for the whole encounter, as in the paper.
        intruder_reacts: At a later decision, the probability that the intruder also decides again.
        trust: In the cockpit game, the weight of a world in which own aircraft would pass on the
            advised side. Any other world has the weight 1 - `trust`.
        habit: In the cockpit game, from -1 to 1. A share (1 + `habit`) / 2 of the candidates climb.
        seed: The seed for calls that pass no `seeds`.
    """

    _family = "level"
    joins_seats, reads_bearing = True, False

    def __init__(
        self,
        model: Model | None = None,
        level: int = 2,
        candidates: int = 5,
        samples: int = 10,
        seed: int | None = None,
        *,
        imagine: Literal["observation", "privileged"] = "observation",
        level_0_sigma_fps: float = 20.0,
        level_0_sigma_dps: float = 1.2,
        tries: int = 100,
        true_intent_share: float = 0.8,
        look_again_s: int = 5,
        decide_again: bool = True,
        intruder_reacts: float = 0.5,
        trust: float = 0.95,
        habit: float = 0.0,
    ) -> None:
        super().__init__(model, seed=seed)
        require_known(imagine, WAYS_TO_IMAGINE, "a way to imagine")
        self.level = whole_number(level, "level", 0, MAX_LEVEL)
        self.privileged = imagine == "privileged" and level > 0
        self._options: dict[str, Any] = {"imagine": imagine}
        self._packed = PilotOptions.zeros(1)
        self._packed[["level", "privileged"]] = self.level, self.privileged
        self._packed[["precision", "mean_level"]] = math.inf, math.nan
        self._set_count("candidates", candidates, MAX_DRAWS)
        self._set_count("samples", samples, MAX_DRAWS)
        self._set_count("tries", tries, MAX_TRIES)
        self._set_number("level_0_sigma_fps", level_0_sigma_fps)
        self._set_number("level_0_sigma_dps", level_0_sigma_dps)
        self._set_number("true_intent_share", true_intent_share, most=1)
        self._set_number("intruder_reacts", intruder_reacts, most=1)
        self._options["look_again_s"] = whole_number(look_again_s, "look_again_s", 0, 600)
        if not isinstance(decide_again, bool):
            raise InputError(f"decide_again must be true or false, not {decide_again!r}.")
        self._options["decide_again"] = decide_again
        self._options["trust"] = real_number(trust, "trust", 0, 1)
        self._options["habit"] = real_number(habit, "habit", -1, 1)
        self._refuse_unread_options()
        self._refuse_other_physics()
        _check_work(self.level, int(candidates), int(samples))
        looks_again = decide_again and self.model.config.sequential
        self._every_s = float(self.decides_every_s) if looks_again else math.nan
        # A later decision first simulates its delay, and then uses a copy of the rules without one.
        self._rules = self.model.rules.repeat(2)
        self._rules["delay_steps"][1] = 0
        self._traits, weights = no_traits(1), self.model.config.utility
        self._traits[["level", "candidates", "trust", "habit"]] = level, candidates, trust, habit
        self._traits[["safety", "obedience"]] = weights.safety, weights.obedience

    @property
    def decides_every_s(self) -> float:  # type: ignore[override]
        return (self._options["decide_again"] and self._options["look_again_s"]) or math.inf

    @property
    def name(self) -> str:
        """The name and options that `make_pilot` takes for this pilot."""
        changed = {key: value for key, value in self._options.items() if value != _DEFAULTS[key]}
        return join_spec(f"{self._family}-{self.level}", changed)

    def choices(
        self, observations: Floats32, seeds: ArrayLike | None = None, truth: Records | None = None
    ) -> Choices:
        seen = self.model.layout.checked(observations)
        return self.choices_of(seen, seeds, None, commands(seen), truth)

    def choices_of(
        self, seen: Floats32, seeds: Any, traits: Records | None, moves: Floats, truth: Any = None
    ) -> Choices:
        """`choices` for a population, whose `traits` replace the options in each row.

        A row that has no level, or does not decide now, keeps its entry in `moves`.
        """
        if self.level > 0:
            REASONED.set(True)
        rows, views = self._viewpoints(seen, self._keys(seeds, len(seen)), truth, traits)
        fallbacks, worlds = np.zeros(len(seen), np.int64), np.zeros(len(seen), np.int64)
        if len(rows):
            if self.level > 0:
                decide(views, self._packed, self._rules)
            _collect(views.ravel(), rows, moves, fallbacks, worlds)
        return self._choices(moves, fallbacks, worlds)

    def explain(
        self, observation: ArrayLike, seed: int | None = None, truth: Records | None = None
    ) -> Explanation:
        """Returns the details of the decision that `act` makes from this observation and seed."""
        return self.explanation_of(observation, seed, None, truth)

    def explanation_of(
        self, observation: ArrayLike, seed: Any, traits: Records | None, truth: Any = None
    ) -> Explanation:
        """`explain` for a pilot of a population."""
        batch = np.atleast_2d(as_observations(observation))
        deciding = self.is_deciding(batch)
        if self.level == 0:
            raise InputError("A level-0 pilot does not reason, so it has nothing to explain.")
        if len(batch) != 1 or not deciding[0]:
            raise InputError("explain takes one observation, from a step at which it decides.")
        _, views = self._viewpoints(batch, self._keys(seed, 1), truth, traits)
        return explain_decision(views, deliberate(views, self._packed, self._rules), self.model)

    def check_fit(self, model: Model) -> None:
        super().check_fit(model)
        check_same_game(self.name, self.model, model)
        if model.game.name == "sequential" and _first_ask_s(self.model) != _first_ask_s(model):
            raise InputError(
                f"This {self.name} expects its first move {_first_ask_s(self.model):g} s after an "
                f"advisory, and here it is asked after {_first_ask_s(model):g} s. Give it the "
                "moves.ask and the delays of this environment."
            )

    def is_deciding(self, observations: Floats32) -> Any:
        """A mask of the observations at which it decides: its first chance, and any later look."""
        entry = partial(self.model.layout.entry, self.model.layout.checked(observations))
        held_s = 0.0
        if self.model.game.name == COCKPIT:
            held_s = np.minimum(entry("since_advisory_s"), entry("since_first_move_s"))
        elif self.model.config.sequential:
            moving_s = entry("since_first_advisory_s") - _first_ask_s(self.model)
            held_s = np.minimum(entry("since_advisory_s"), moving_s)
        return decides(entry("can_move"), entry("has_moved"), held_s, self._every_s)

    def _refuse_unread_options(self) -> None:
        game = self.model.game.name
        for games, keys in _ONLY_IN.items():
            for key in () if game in games else keys:
                if self._options[key] != _DEFAULTS[key]:
                    raise InputError(
                        f"{key} is an option of the {games[0]} game, not of the {game} game."
                    )
        for key in () if self._options["decide_again"] else ("look_again_s", "intruder_reacts"):
            if self._options[key] != _DEFAULTS[key]:
                raise InputError(f"{key} has no effect with decide_again=false.")

    def _refuse_other_physics(self) -> None:
        sight, response = self.model.config.sight.kind, self.model.config.kinematics.response
        if self.level > 0 and response != _RESPONSE_WITH[sight]:
            raise InputError(
                f"With sight.kind={sight}, {self._family}-{self.level} can imagine only "
                f"kinematics.response={_RESPONSE_WITH[sight]}, and here it is {response}. Use the "
                "preset sequential or the preset cockpit."
            )

    def _set_count(self, name: str, value: object, most: int) -> None:
        self._packed[name] = self._options[name] = whole_number(value, name, 1, most)

    def _set_number(self, name: str, value: object, most: float = 1e6) -> None:
        self._packed[name] = self._options[name] = real_number(value, name, 0, most)

    def _viewpoints(
        self, observations: Floats32, keys: Keys, truth: Records | None, traits: Records | None
    ) -> tuple[Ints, Records]:
        """The rows that decide, and their viewpoints."""
        model, known = self.model, (self._packed, self._rules)
        if model.game.name == COCKPIT:
            own = self._traits.repeat(len(keys)) if traits is None else traits
            seen = np.ascontiguousarray(observations)
            return cockpit_viewpoints(seen, keys, own, self._every_s, *known)
        (rows,) = self.is_deciding(observations).nonzero()
        seen = observations[rows]
        if not np.isfinite(seen).all():
            raise InputError(NOT_FINITE)
        views = (SequentialViewpoint if model.config.sequential else Viewpoint).empty(len(rows))
        look(model.layout.records(seen), keys[rows], self.level, *known, views)
        if self.privileged and len(rows):
            if truth is None or truth.dtype != Truth.dtype or truth.shape != keys.shape:
                raise InputError(
                    "A privileged pilot needs the true state of each observation: "
                    "call act(observation, truth=env.truth(agent))."
                )
            views["truth"] = truth[rows]
        return rows, views


class QuantalPilot(LevelKPilot):
    """A level-K pilot that picks a candidate with odds exp(`precision` times its utility)."""

    _family = "quantal"

    def __init__(
        self, model: Model | None = None, level: int = 2, *, precision: float = 0.2, **options: Any
    ) -> None:
        super().__init__(model, level, **options)
        self._set_number("precision", precision)


class HierarchyPilot(LevelKPilot):
    """A cognitive hierarchy pilot: intruder levels are Poisson(`mean_level`), truncated below K."""

    _family = "hierarchy"

    def __init__(
        self, model: Model | None = None, level: int = 2, *, mean_level: float = 1.5, **options: Any
    ) -> None:
        super().__init__(model, level, **options)
        self._set_number("mean_level", mean_level)


_DEFAULTS = {
    name: parameter.default
    for kind in (LevelKPilot, QuantalPilot, HierarchyPilot)
    for name, parameter in inspect.signature(kind).parameters.items()
}


@batch_kernel
def _collect(views: Records, rows: Ints, moves: Floats, fallbacks: Ints, worlds: Ints) -> None:
    """Copies each decision to its row. If it has several viewpoints, the first holds the result."""
    each = len(views) // len(rows)
    for at in range(len(rows)):
        row, made = rows[at], views[at * each]
        moves[row, 0], moves[row, 1] = made.rate_fps, made.turn_rps
        fallbacks[row], worlds[row] = made.fallbacks, made.worlds


def _first_ask_s(model: Model) -> float:
    """The time from a first advisory until its pilot is asked to move."""
    moves = model.config.moves
    return max(moves.delay_s - moves.later_delay_s, 0) if moves.ask == "when-effective" else 0


def _check_work(level: int, candidates: int, samples: int) -> None:
    endings = candidates * sum(samples**depth for depth in range(1, level + 1))
    if endings > MAX_ENDINGS:
        raise InputError(
            f"At level {level}, {candidates} candidates and {samples} samples take up to "
            f"{float(endings):.2g} imagined endings for one decision, and the limit is "
            f"{MAX_ENDINGS:,}. Lower the level, the samples or the candidates."
        )
