"""Samples encounters from a correlated encounter model of MIT Lincoln Laboratory."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

import numpy as np

from tcas_env.arrays import Floats, Ints, Keys, Records
from tcas_env.checks import real_number, whole_number
from tcas_env.model.compiler import batch_kernel, kernel
from tcas_env.model.streams import Key, branch, branches, uniform, uniforms
from tcas_env.sources import manoeuvres
from tcas_env.sources.bayes_net import PackedNet, Variable, draw_initial, draw_transition, pack
from tcas_env.sources.encounters import Encounters
from tcas_env.sources.importance import focused_chances, pick_miss, redrawn_variables
from tcas_env.sources.manoeuvres import ANGLE, CLOSEST_S, LAYER, LAYER_EDGES_FT, SECONDS, VARIABLES
from tcas_env.sources.options import parse_flag, parse_options
from tcas_env.sources.paths import approach, default_rules, settled_s
from tcas_env.sources.rearranging import even_plans, started_earlier, swap_seats
from tcas_env.specs import parse_value
from tcas_env.units import FPS_PER_FPM

# An encounter's random streams.
_INITIAL, _TRANSITIONS, _ALTITUDE, _MISS, _SEATS = range(5)

MAX_EARLIER_S, MAX_PRIOR = 120, 1e6


class ModelOptions(NamedTuple):
    """The options of an encounter model. docs/encounters.md gives their effects."""

    importance: bool = False
    cap_climb: bool = True
    prior: float = 1.0
    earlier_s: int = 0
    random_seats: bool = False

    @classmethod
    def of(cls, text: str) -> Self:
        """Parses "key=value,..."."""
        typed, default = parse_options(text, cls._fields, "an encounter model"), cls()
        given = default._asdict() | {key: parse_value(value) for key, value in typed.items()}
        flags = ("importance", "cap_climb", "random_seats")
        return cls(
            prior=real_number(given["prior"], "prior", 0, MAX_PRIOR),
            earlier_s=whole_number(given["earlier_s"], "earlier_s", 0, MAX_EARLIER_S),
            **{key: parse_flag(typed, key, getattr(default, key)) for key in flags},
        )

    @property
    def in_digest(self) -> object:
        """What identifies the encounters. With its later options unused, it is as released."""
        later = self.prior, self.earlier_s, self.random_seats
        return self.importance if later == (1, 0, False) else [self.importance, *later]


@dataclass(frozen=True, eq=False)
class EncounterModel:
    """Encounters of 50 s in which both aircraft manoeuvre, and pass each other after 40 s."""

    name: str
    digest: str
    """A hash of the content and the options."""
    former_digests: Mapping[str, str]
    """By the digest that an earlier release gave it, the option that restores its encounters."""
    options: ModelOptions
    _net: PackedNet = field(repr=False)
    _redrawn: Ints = field(repr=False)

    aircraft: ClassVar[int] = 2

    @property
    def plan_seconds(self) -> int:
        return SECONDS + self.options.earlier_s

    @classmethod
    def of(
        cls,
        name: str,
        digest: Callable[[bool], str],
        variables: Sequence[Variable],
        options: ModelOptions,
    ) -> Self:
        """The source for a net whose first variables are `VARIABLES`.

        `digest` is told whether the cap on the angle of climb changes any encounter.
        """
        importance, capped = (
            options.importance,
            options.cap_climb and _can_exceed_climb_cap(variables),
        )
        net = pack(variables, focused_chances(variables) if importance else {})
        redrawn = redrawn_variables(variables, net) if importance else np.zeros(0, np.int64)
        former = {digest(False): "cap_climb=false"} if capped else {}
        return cls(name, digest(capped), former, options, net, redrawn)

    @property
    def importance(self) -> bool:
        return self.options.importance

    @property
    def uneven_seats(self) -> str | None:
        """The warning for a run whose two seats differ, unless the seats are dealt at random."""
        if self.options.random_seats:
            return None
        return (
            "The two seats have different pilots or equipage, and in an encounter model seat 0 is "
            "always the upper aircraft, which is mostly told to climb. For results that do not "
            "depend on the order of the seats, add the option random_seats=true to the model."
        )

    def draw(self, keys: Keys, episodes: Ints) -> Encounters:
        return self._sample(keys)[0]

    def variables(self, keys: Keys) -> dict[str, Floats]:
        """The sampled variables of the encounters that `draw` returns. Discrete ones start at 1.

        They describe the model's aircraft 0 and 1, before `random_seats` exchanges any.
        """
        return dict(zip(VARIABLES, self._sample(keys)[1].T, strict=True))

    def _sample(self, keys: Keys) -> tuple[Encounters, Floats]:
        count = len(keys)
        states, rates = np.empty((count, 2, 7)), np.empty((count, SECONDS, 2, 3))
        initial, (closest_s, weights) = np.empty((count, len(VARIABLES))), np.empty((2, count))
        bins = np.zeros((2, len(self._net.follows)), np.int64)
        scratch = bins, np.empty(len(VARIABLES)), np.empty((SECONDS + 1, 2, 3))
        steepest = manoeuvres.STEEPEST if self.options.cap_climb else math.inf
        inputs = self._net, self._redrawn, steepest, np.array(keys, Key), default_rules()
        _sample(*inputs, *scratch, initial, weights, states, rates, closest_s)
        if seconds := self.options.earlier_s:
            states, rates = started_earlier(states, rates, seconds)
            closest_s += seconds
        if self.options.random_seats:
            swap_seats(states, rates, uniforms(branches(keys, _SEATS), 1)[:, 0] < 0.5)
        encounters = Encounters(
            states, closest_s, even_plans(rates), weights=weights if self.importance else None
        )
        return encounters, initial


def _can_exceed_climb_cap(variables: Sequence[Variable]) -> bool:
    """Whether the cap on the angle of climb changes any of a model's encounters."""
    for seat in range(2):
        speeds_kt, accelerations_ktps, rates_fpm = (
            variables[first + seat].edges
            for first in (manoeuvres.SPEED, manoeuvres.ACCELERATION, manoeuvres.RATE)
        )
        slowing_ktps = min(accelerations_ktps.min(), 0)
        slowest_fps = manoeuvres.speed_at_fps(speeds_kt.min(), slowing_ktps, SECONDS)
        if np.abs(rates_fpm).max() * FPS_PER_FPM > manoeuvres.STEEPEST * slowest_fps:
            return True
    return False


@batch_kernel
def _sample(
    net: PackedNet,
    redrawn: Ints,
    steepest: float,
    keys: Keys,
    rules: Records,
    bins: Ints,
    later: Floats,
    path: Floats,
    initial: Floats,
    weights: Floats,
    states: Floats,
    rates: Floats,
    closest_s: Floats,
) -> None:
    first_bins, later_bins = bins[0], bins[1]
    for row in range(len(keys)):
        key, values = keys[row], initial[row]
        weights[row] = draw_initial(
            net, net.initial_order, branch(key, _INITIAL), first_bins, values
        )
        for variable in range(len(values)):
            later_bins[variable], later[variable] = first_bins[variable], values[variable]
        _draw_plan(net, branch(key, _TRANSITIONS), later_bins, later, steepest, rates[row])

        altitude_ft = _altitude_ft(first_bins[LAYER], uniform(key, _ALTITUDE))
        manoeuvres.collide(values[ANGLE], CLOSEST_S, altitude_ft, rates[row], states[row], path)
        abeam = manoeuvres.forward_abeam(values[ANGLE], rates[row, CLOSEST_S])
        if len(redrawn):
            weights[row] = pick_miss(
                net, redrawn, branch(key, _MISS), path, abeam, first_bins, values, rules[0]
            )
        manoeuvres.shift(states[row], path, 1, manoeuvres.miss_of(values, abeam))
        # A manoeuvre can bring the aircraft closer after 40 s than they are then.
        closest_s[row] = max(settled_s(approach(path, rules[0])), CLOSEST_S)


@kernel
def _draw_plan(
    net: PackedNet, key: Key, bins: Ints, values: Floats, steepest: float, rates: Floats
) -> None:
    manoeuvres.write_rates(values, 0, steepest, rates[0])
    for second in range(1, SECONDS):
        draw_transition(net, branch(key, second), bins, values)
        manoeuvres.write_rates(values, second, steepest, rates[second])


@kernel
def _altitude_ft(layer: int, share: float) -> float:
    floor_ft, ceiling_ft = LAYER_EDGES_FT[layer], LAYER_EDGES_FT[layer + 1]
    return float(floor_ft + (ceiling_ft - floor_ft) * share)
