"""The pilot interfaces, and `CheckedPilot`, which calls any pilot and validates its actions."""

from collections.abc import Callable
from contextvars import ContextVar
from os import PathLike, fspath
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from tcas_env.arrays import Floats32, Ints, Keys, Records
from tcas_env.errors import InputError, PolicyError, warn_of_result
from tcas_env.model import Model, observation
from tcas_env.model.games import COCKPIT
from tcas_env.model.layout import Layout
from tcas_env.policies import plugins
from tcas_env.policies.calling import Policy, as_numbers
from tcas_env.policies.interface import Interface, marked
from tcas_env.policies.memory import Memory
from tcas_env.policies.traits import no_traits
from tcas_env.specs import join_spec


class Pilot(Protocol):
    """An object with `act`.

    It may set `thread_safe`, `privileged`, `sees_state` or `sees_idle_steps` to True.
    """

    def act(self, observations: Any, seeds: Any = None) -> Any:
        """Returns the action for one observation, or one action per row for a batch."""


class PilotWithMemory(Protocol):
    """A pilot whose state the engine keeps, for each episode and seat."""

    def initial_state(self, count: int, /) -> Any:
        """Returns an array, or a tuple or dict of arrays, with one row per episode."""

    def act(self, observations: Any, state: Any, /) -> tuple[Any, Any]:
        """Returns one action per row of the batch, and the new state."""


class Predictor(Protocol):
    """An object with a `predict` method, such as a Stable-Baselines3 model."""

    def predict(self, observations: Any, /) -> Any: ...


PilotLike: TypeAlias = (
    str | PathLike[str] | Pilot | PilotWithMemory | Predictor | Callable[..., ArrayLike]
)


class Choices(NamedTuple):
    """A batch of actions, with each row's count of imagined worlds and of sampler fallbacks."""

    actions: Floats32
    fallbacks: Ints
    worlds: Ints | int = 0
    """Negative if unknown: a user's pilot called a reasoning pilot, and returned only actions."""


REASONED = ContextVar("reasoned", default=False)
"""Set by a pilot that imagines worlds, so that its use inside a user's pilot is detected."""


def make_pilot(spec: str | PathLike[str], model: Model) -> Any:
    """Creates a pilot from its name, a `module:attribute` or the path of a saved model.

    Options follow after commas, as in `"level-2,samples=30"`. The pilot gets a clone of `model`,
    which is usually `env.model`. An unknown name or option raises `InputError`.
    """
    return plugins.build(*plugins.parse(spec, "pilot"), model, "pilot")


def pilot_interface(model: Model) -> Interface:
    """Returns a pilot's observation and action spaces under this model."""
    actions = marked(Box(-1.0, 1.0, model.action_scale.shape, np.float32), model.action_scale)

    def of(layout: Layout, older: Interface | None = None) -> Interface:
        seen = marked(Box(*layout.bounds(), dtype=np.float32), model.action_scale)
        return Interface(seen, actions, model.action_scale, _is_raw, older)

    if model.game.name == COCKPIT:
        return of(model.layout)._replace(is_raw=_is_raw_cockpit)
    one_shot = of(observation.ONE_SHOT)
    return one_shot if model.layout is observation.ONE_SHOT else of(model.layout, one_shot)


def _is_raw(observations: Floats32) -> bool:
    """Whether observations are unnormalised: flags are 0 or 1, and the heading is a unit vector."""
    flags = [observation.entry(observations, name) for name in observation.FLAGS]
    heading = (observation.entry(observations, f"intruder_heading_{f}") for f in ("cos", "sin"))
    return bool(np.isin(flags, (0, 1)).all() and np.allclose(np.hypot(*heading), 1, atol=1e-3))


def _is_raw_cockpit(observations: Floats32) -> bool:
    """Likewise: flags are 0 or 1, and a bearing is a unit vector if there is a display."""
    layout = observation.layout_of(observations)
    flags = [layout.entry(observations, name) for name in layout.flags]
    bearing = (layout.entry(observations, f"intruder_0_bearing_{f}") for f in ("cos", "sin"))
    return bool(np.isin(flags, (0, 1)).all() and np.isin(np.hypot(*bearing).round(3), (0, 1)).all())


class CheckedPilot:
    """Wraps any form of pilot, validates its actions, and raises `PolicyError` if it fails."""

    def __init__(self, pilot: PilotLike, model: Model) -> None:
        if isinstance(pilot, str | PathLike):
            self.name, self.pilot = fspath(pilot), make_pilot(pilot, model)
        else:
            self.name, self.pilot = _full_name(pilot, model), pilot
        if isinstance(self.pilot, type):
            raise InputError(f"{self.pilot.__name__} is a class. Pass an instance as the pilot.")
        self.sees_state = getattr(self.pilot, "sees_state", False) is True
        """Whether its `truth` is `scaled_state`, with the intruders of its observation."""
        if self.sees_state and model.game.name != COCKPIT:
            raise InputError(f"{self.name} has sees_state, which needs the preset cockpit.")
        self.privileged = self.sees_state or getattr(self.pilot, "privileged", False) is True
        returns_choices = getattr(self.pilot, "returns_choices", False) is True
        methods = ("choices",) if returns_choices else ("act", "predict")
        self.policy = Policy(self.pilot, f"Pilot {self.name}", methods, pilot_interface(model))
        self.pilot = self.policy.player
        if self.privileged:
            self.policy.keywords.add("truth")
        if not self.policy.is_callable:
            raise InputError(
                f"{self.name} is not a pilot: it needs an act or a predict method, or to be a "
                "function from observations to actions."
            )
        self.thread_safe = self.policy.thread_safe
        self.joins_seats = getattr(self.pilot, "joins_seats", False) is True and not self.privileged
        """Whether one call may hold the rows of several seats."""
        self.reads_bearing = getattr(self.pilot, "reads_bearing", True) is not False
        repeats_moves = getattr(self.pilot, "repeats_moves", False) is True
        self.decision_steps = int(min(self.pilot.decides_every_s, 2**40)) if repeats_moves else 1
        """The steps between its decisions, from each new advisory on."""
        self.has_traits = hasattr(self.pilot, "draw_traits")
        self.kinds: tuple[str, ...] = self.pilot.kinds if self.has_traits else (self.name,)
        if self.has_traits:
            self.policy.keywords.add("traits")
        self._axes = len(model.action_scale)
        check_fit = getattr(self.pilot, "check_fit", None)
        if check_fit is not None:
            check_fit(model)

    def draw_traits(self, keys: Keys) -> Records:
        """Returns the pilot's `PilotTraits` for each key."""
        if self.has_traits:
            return np.asarray(self.pilot.draw_traits(keys))
        return no_traits(len(keys), self.decision_steps)

    def ask(
        self,
        observations: Floats32,
        seeds: Keys,
        episodes: Ints,
        truth: Records | Floats32 | None = None,
        memory: Memory | None = None,
        slots: Ints | None = None,
        traits: Records | None = None,
    ) -> Choices:
        """Returns the pilot's choices for a batch. `episodes` are used only in error messages."""
        keywords = {"truth": truth, "seeds": seeds} | ({} if traits is None else {"traits": traits})

        def check(answer: Any) -> Choices:
            if isinstance(answer, Choices):
                return answer._replace(actions=self._checked(answer.actions, episodes))
            actions, worlds = self._checked(answer, episodes), -1 if REASONED.get() else 0
            return Choices(actions, np.zeros(len(episodes), np.int64), worlds)

        REASONED.set(False)
        return self.policy.ask([observations], keywords, episodes, check, memory, slots)

    def _checked(self, answer: Any, episodes: Ints) -> Floats32:
        shape = (len(episodes), self._axes)
        if (actions := as_numbers(answer, shape)) is None:
            raise self.policy.wrong_shape(answer, episodes, shape, action_form(self._axes))
        if actions.dtype == np.float32 and np.count_nonzero(abs(actions) <= 1) == actions.size:
            return np.array(actions)  # the usual case, in fewer passes
        if np.isnan(actions).any():
            episode = episodes[np.isnan(actions).any(axis=1).argmax()]
            raise PolicyError(f"Pilot {self.name} returned NaN in episode {episode}.")
        if actions.dtype.kind != "f" and (actions > 1).any():
            warn_of_result(
                self.policy.warnings,
                f"Pilot {self.name} returned whole numbers above 1, which are clipped to 1. If "
                "they are indices of discrete actions, map them to actions with "
                "tcas_env.DiscreteMoves or tcas_env.from_sb3.",
            )
        clipped: Floats32 = np.clip(actions, -1, 1).astype(np.float32, copy=False)
        return clipped


def _full_name(pilot: object, model: Model) -> str:
    """A pilot's name, with the settings in which its own model differs from the real one."""
    own = getattr(pilot, "model", None)
    beliefs = own.config.changes_from(model.config) if isinstance(own, Model) else {}
    beliefs.pop("meetings", None)  # no pilot imagines a series
    beliefs.pop("aircraft", None)  # and each counts the aircraft that it is shown
    return join_spec(plugins.name_of(pilot), beliefs)


def action_form(axes: int) -> str:
    """What an action consists of, for error messages."""
    if axes == 2:
        return "turns are on, so an action is a vertical rate and a turn rate"
    return "turns are off, so an action is a vertical rate alone"
