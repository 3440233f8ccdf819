"""`Model`: the rules and settings of an encounter, with each chance node as a batch method."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Bools, Floats, Floats32, Ints, Keys, Records
from tcas_env.config import Config, ConfigLike, as_config
from tcas_env.errors import InputError
from tcas_env.model import observation, payoff, tcas
from tcas_env.model.compiler import batch_kernel
from tcas_env.model.endings import (
    AcceleratedTiming,
    Timing,
    Vertical,
    accelerated_path,
    fly_out,
    horizon_steps,
    wait_a_step,
)
from tcas_env.model.games import ONE_SHOT, Game, game_of
from tcas_env.model.kinematics import Move, from_state, held
from tcas_env.model.layout import Layout
from tcas_env.model.motion import pair_of
from tcas_env.model.rules import pack_rules
from tcas_env.model.sensors import LEAST_RANGE_FT, exact_reading, load_reading, store_reading
from tcas_env.model.sequential import tracks
from tcas_env.model.streams import Key, seed_keys
from tcas_env.units import RAD_PER_DEG


class Model:
    """The rules of the encounter. It holds no episode, so a pilot who has one learns no secret.

    In the methods, `states` has shape (n, 2, 7): own aircraft and intruder, each as x, y, z,
    heading, turn rate, vertical rate and speed. A move or a piece of advice is a row of vertical
    rate (ft/s) and turn rate (rad/s).
    """

    def __init__(self, config: ConfigLike = None) -> None:
        self._config = as_config(config)
        self.rules = pack_rules(self._config)

    @property
    def config(self) -> Config:
        return self._config

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "game"}

    @cached_property
    def game(self) -> Game:
        return game_of(self._config)

    def __repr__(self) -> str:
        return f"Model({self.config.changes_from(Config()) or ''})"

    def clone(self, **changes: Any) -> "Model":
        """A copy, perhaps with other settings: `model.clone(noise={"pilot_scale": 0.5})`."""
        return Model(self.config.updated(changes))

    @property
    def action_scale(self) -> Floats:
        """The move that an action of 1 stands for: ft/s, and rad/s too with turns on."""
        moves = self.config.moves
        scale = [moves.max_rate_fps, moves.max_turn_dps * RAD_PER_DEG]
        return np.array(scale if self.config.turns else scale[:1])

    @property
    def advisories_fps(self) -> Floats:
        """The vertical rates that can be advised."""
        usual, strong = self.config.tcas.rate_fps, self.config.tcas.strong_rate_fps
        return np.array([-strong, -usual, 0.0, usual, strong])

    @property
    def turns_dps(self) -> Floats:
        """The turns that can be advised, gentlest first. Positive is to the left."""
        usual, hard = self.config.horizontal.turn_dps, self.config.horizontal.hard_turn_dps
        return np.array([0.0, usual, -usual, hard, -hard])

    @property
    def layout(self) -> Layout:
        """The names and scales of a pilot's observation."""
        return self.game.layout

    @staticmethod
    def decode(observations: ArrayLike) -> dict[str, Any]:
        """Named values in physical units: numbers for one observation, arrays for a batch.

        It reads a pilot's observations in any game, and a TCAS unit's. A unit's `advisory_fps` is
        its advisory's least rate, with the sign of its sense. It is NaN while there is no advisory.
        """
        if np.shape(observations)[-1:] not in [(tracks.LAYOUT.size,), (tracks.SERIES_LAYOUT.size,)]:
            return observation.decode(observations)
        seen = tracks.decode_tracks(observations)
        sense = seen["advisory_sense"]
        rate_fps = np.where(sense == 0, np.nan, sense * seen["least_rate_fps"] + 0.0)
        return seen | {"advisory_fps": rate_fps if rate_fps.ndim else rate_fps.item()}

    def advise(
        self, readings: ArrayLike, intents: ArrayLike = np.nan, own_rates_fps: ArrayLike = 0.0
    ) -> Floats:
        """Mini TCAS: the advised rate for each reading, or NaN for none.

        A reading is a row of range, range rate, relative rate, relative altitude and own altitude.
        An intent is the intruder's advisory or its sense (1, 0, -1), or NaN for none.
        """
        self._require_one_shot("advise, which is mini TCAS,")
        rows = _batch(readings, "readings", (5,))
        out = np.empty(len(rows))
        rows[:, 0] = np.maximum(rows[:, 0], LEAST_RANGE_FT)
        heard = np.sign(_spread(intents, "intents", out.shape))
        _advise(rows, heard, _spread(own_rates_fps, "own_rates_fps", out.shape), self.rules, out)
        return out

    def read(self, states: ArrayLike) -> Floats:
        """The readings of own TCAS unit, before noise."""
        pairs = _batch(states, "states", (2, 7))
        out = np.empty((len(pairs), 5))
        _read(pairs, out)
        return out

    def observe(
        self,
        states: ArrayLike,
        advice: ArrayLike,
        seeds: ArrayLike,
        *,
        was_first: ArrayLike = True,
        intruder_equipped: bool = True,
    ) -> Floats32:
        """The noisy observations of a pilot who has just heard `advice` and may move."""
        self._require_one_shot("observe")
        pairs = _batch(states, "states", (2, 7))
        count = len(pairs)
        keys = seed_keys(_spread(seeds, "seeds", (count,), Key))
        first = _spread(was_first, "was_first", (count,), np.bool_)
        out = np.empty((count, observation.SIZE), np.float32)
        heard = _spread(advice, "advice", (count, 2))
        _observe(pairs, heard, first, intruder_equipped, keys, self.rules, out)
        return out

    def fly_out(
        self, states: ArrayLike, moves: ArrayLike, replies: ArrayLike, *, lead_s: ArrayLike = 0.0
    ) -> Floats:
        """Social welfare after own `moves`, and the intruder's `replies` chosen `lead_s` ago."""
        if self.config.kinematics.response != "filter":
            raise InputError("Model.fly_out needs kinematics.response=filter. Use imagined_path.")
        pairs = _batch(states, "states", (2, 7))
        out = np.empty(len(pairs))
        shape = (len(pairs), 2)
        lead_steps = np.rint(_spread(lead_s, "lead_s", out.shape) / self.config.kinematics.step_s)
        own, theirs = _spread(moves, "moves", shape), _spread(replies, "replies", shape)
        _fly_out(pairs, own, theirs, lead_steps.astype(np.int64), self.rules, out)
        return out

    def imagined_path(
        self,
        state: Floats,
        move: Floats,
        reply: Floats,
        timing: Timing | AcceleratedTiming | None = None,
    ) -> Floats:
        """The positions of an imagined flight from one state: shape (steps, 2, 3)."""
        rules: Any = self.rules.copy().view(np.recarray)[0]
        pair = pair_of(from_state(state[0]), from_state(state[1]))
        if rules.accelerates and not isinstance(timing, AcceleratedTiming):
            delays = timing or Timing(rules.delay_steps, np.nan, 0)
            usual_fps2 = rules.acceleration_fps2
            timing = AcceleratedTiming(*delays, usual_fps2, usual_fps2)
        if isinstance(timing, AcceleratedTiming):
            return accelerated_path(pair, Vertical(move[0], reply[0]), timing, rules)
        waited = [state[:, :3]]
        if timing is not None:
            rules.delay_steps = 0
            for step in range(timing.delay_steps):
                pair, _, _ = wait_a_step(pair, step, timing, rules)
                waited.append(np.array([pair.own[:3], pair.intruder[:3]]))
        path = np.full((horizon_steps(np.inf, rules), 2, 3), np.nan)
        fly_out(pair.own, pair.intruder, Move(*move), Move(*reply), rules.delay_steps, rules, path)
        return np.concatenate([waited, path[np.isfinite(path[:, 0, 0])]])

    def utility(
        self, states: ArrayLike, advice: ArrayLike, moves: ArrayLike, welfare_ft: ArrayLike
    ) -> Floats:
        """Own pilot's utility, for `moves` made in `states` that ended in `welfare_ft`."""
        pairs = _batch(states, "states", (2, 7))
        out = np.empty(len(pairs))
        shape = (len(pairs), 2)
        heard, own = _spread(advice, "advice", shape), _spread(moves, "moves", shape)
        _utility(pairs, heard, own, _spread(welfare_ft, "welfare_ft", out.shape), self.rules, out)
        return out

    def _require_one_shot(self, method: str) -> None:
        if self.game is not ONE_SHOT:
            raise InputError(f"Model.{method} belongs to the one-shot game.")


def _batch(values: ArrayLike, name: str, row_shape: tuple[int, ...]) -> Floats:
    array = np.array(values, np.float64, order="C")
    if array.shape[1:] != row_shape:
        expected = ", ".join(map(str, ("n", *row_shape)))
        raise InputError(f"{name} must have shape ({expected}), not {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, and holds NaN or infinity.")
    return array


def _spread(values: ArrayLike, name: str, shape: tuple[int, ...], dtype: Any = np.float64) -> Any:
    try:
        return np.broadcast_to(np.asarray(values, dtype), shape).copy()
    except ValueError:
        raise InputError(f"{name} must be numbers that broadcast to shape {shape}.") from None


@batch_kernel
def _advise(readings: Floats, intents: Floats, rates: Floats, rules: Records, out: Floats) -> None:
    for row in range(len(out)):
        out[row] = tcas.advise(load_reading(readings[row]), rates[row], intents[row], rules[0])


@batch_kernel
def _read(states: Floats, out: Floats) -> None:
    for row in range(len(out)):
        reading = exact_reading(from_state(states[row, 0]), from_state(states[row, 1]))
        store_reading(out[row], reading)


@batch_kernel
def _observe(
    states: Floats,
    advice: Floats,
    was_first: Bools,
    intruder_equipped: bool,
    keys: Keys,
    rules: Records,
    out: Floats32,
) -> None:
    for row in range(len(out)):
        own, intruder = from_state(states[row, 0]), from_state(states[row, 1])
        heard = Move(advice[row, 0], advice[row, 1])
        can_move = not np.isnan(heard.rate_fps)
        cockpit = observation.Cockpit(
            held(own), heard, was_first[row], can_move, False, intruder_equipped
        )
        observation.encode(own, intruder, cockpit, keys[row], rules[0], out[row])


@batch_kernel
def _fly_out(
    states: Floats, moves: Floats, replies: Floats, lead_steps: Ints, rules: Records, out: Floats
) -> None:
    for row in range(len(out)):
        own, intruder = from_state(states[row, 0]), from_state(states[row, 1])
        move, reply = Move(moves[row, 0], moves[row, 1]), Move(replies[row, 0], replies[row, 1])
        reply_steps = rules[0].delay_steps - lead_steps[row]
        out[row] = fly_out(own, intruder, move, reply, reply_steps, rules[0])


@batch_kernel
def _utility(
    states: Floats, advice: Floats, moves: Floats, welfare_ft: Floats, rules: Records, out: Floats
) -> None:
    for row in range(len(out)):
        move, heard = Move(moves[row, 0], moves[row, 1]), Move(advice[row, 0], advice[row, 1])
        before = held(from_state(states[row, 0]))
        out[row] = payoff.utility(welfare_ft[row], move, before, heard, rules[0])
