"""Samples encounters from a correlated encounter model of MIT Lincoln Laboratory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tcas_env.arrays import Floats, Ints, Keys, Records
from tcas_env.model.compiler import batch_kernel, kernel
from tcas_env.model.streams import Key, branch, uniform
from tcas_env.sources import manoeuvres
from tcas_env.sources.bayes_net import PackedNet, Variable, draw_initial, draw_transition, pack
from tcas_env.sources.encounters import Encounters, Plans
from tcas_env.sources.importance import focused_chances, pick_miss, redrawn_variables
from tcas_env.sources.manoeuvres import ANGLE, CLOSEST_S, LAYER, LAYER_EDGES_FT, SECONDS, VARIABLES
from tcas_env.sources.paths import approach, default_rules, settled_s
from tcas_env.units import FPS_PER_FPM

# An encounter's random streams.
_INITIAL, _TRANSITIONS, _ALTITUDE, _MISS = range(4)


@dataclass(frozen=True, eq=False)
class EncounterModel:
    """Encounters of 50 s in which both aircraft manoeuvre, and pass each other after 40 s."""

    name: str
    digest: str
    """A hash of the content and the options."""
    importance: bool
    _net: PackedNet = field(repr=False)
    _redrawn: Ints = field(repr=False)
    _steepest: float = field(repr=False)

    @property
    def plan_seconds(self) -> int:
        return SECONDS

    @classmethod
    def of(
        cls, name: str, digest: str, variables: Sequence[Variable], importance: bool, capped: bool
    ) -> Self:
        """The source for a net whose first variables are `VARIABLES`."""
        net = pack(variables, focused_chances(variables) if importance else {})
        redrawn = redrawn_variables(variables, net) if importance else np.zeros(0, np.int64)
        steepest = manoeuvres.STEEPEST if capped else math.inf
        return cls(name, digest, importance, net, redrawn, steepest)

    def draw(self, keys: Keys, episodes: Ints) -> Encounters:
        return self._sample(keys)[0]

    def variables(self, keys: Keys) -> dict[str, Floats]:
        """The sampled variables of the encounters that `draw` returns. Discrete ones start at 1."""
        return dict(zip(VARIABLES, self._sample(keys)[1].T, strict=True))

    def _sample(self, keys: Keys) -> tuple[Encounters, Floats]:
        count = len(keys)
        states, rates = np.empty((count, 2, 7)), np.empty((count, SECONDS, 2, 3))
        initial, (closest_s, weights) = np.empty((count, len(VARIABLES))), np.empty((2, count))
        bins = np.zeros((2, len(self._net.follows)), np.int64)
        scratch = bins, np.empty(len(VARIABLES)), np.empty((SECONDS + 1, 2, 3))
        inputs = self._net, self._redrawn, self._steepest, np.array(keys, Key), default_rules()
        _sample(*inputs, *scratch, initial, weights, states, rates, closest_s)
        plans = Plans(rates.reshape(-1, 2, 3), np.arange(count) * SECONDS, np.full(count, SECONDS))
        encounters = Encounters(
            states, closest_s, plans, weights=weights if self.importance else None
        )
        return encounters, initial


def can_exceed_climb_cap(variables: Sequence[Variable]) -> bool:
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
