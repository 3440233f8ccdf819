"""A batch of encounters in flight: the one engine under every environment and the harness."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.advisors import AdvisorLike, CheckedAdvisor, Conflicts
from tcas_env.arrays import Bools, Floats, Floats32, Ints, Keys, Records
from tcas_env.config import as_config
from tcas_env.envs.plan_table import PlanTable
from tcas_env.errors import InputError
from tcas_env.model import Model, batches, observation
from tcas_env.model.flight import FLYING, Flight
from tcas_env.model.streams import Purpose, branches, episode_keys, whole_number
from tcas_env.pilots import CheckedPilot
from tcas_env.sources import Encounters, Source, SourceLike, open_source

NO_LIMIT = 2**62


@dataclass(frozen=True)
class World:
    """All that makes an encounter, except its pilots and its seed."""

    model: Model
    source: Source
    advisor: CheckedAdvisor

    @classmethod
    def of(
        cls,
        config: Any = None,
        encounters: SourceLike = "head-on",
        advisor: AdvisorLike | None = None,
    ) -> "World":
        """The world that the public arguments of these names describe."""
        logic = CheckedAdvisor(advisor, as_config(config))
        return cls(Model(logic.config), open_source(encounters), logic)

    def without_tcas(self) -> "World":
        """The same encounters with no advisory, and so with no move."""
        changes = {"tcas.equipped": (False, False), "horizontal.advisor": "off"}
        return World.of(self.model.config.updated(changes), self.source)


class Simulation:
    """`size` slots, each of which holds one encounter. Methods take the `rows` to act on.

    After `start` or `advance` a row is at an observation. Whoever may move there writes to
    `actions`, and the next `advance` takes those. `flights` holds `Flight` records, to be read.
    """

    def __init__(self, world: World, size: int, max_cycles: int | None = None) -> None:
        self.world = world
        self.limit_steps(max_cycles)
        self.rows = np.arange(size)
        self.flights = Flight.zeros(size)
        self.episodes = np.zeros(size, np.int64)
        self.actions = np.zeros((size, 2, 2), np.float32)
        self.fallbacks = np.zeros((size, 2), np.int64)
        self._rules = world.model.rules
        self._turns = world.model.config.turns
        self._plans = PlanTable(size)
        rules = self._rules[0]
        self._waiting = np.zeros(
            (size, 2, rules["delay_steps"] + 1 if rules["continuous"] else 1, 2)
        )

    def limit_steps(self, max_cycles: int | None) -> None:
        """Truncates encounters after this many steps, idle ones included."""
        unlimited = max_cycles is None
        self._max_steps = NO_LIMIT if unlimited else whole_number(max_cycles, "max_cycles", 1)

    def start(
        self,
        rows: Ints,
        seeds: ArrayLike,
        episodes: ArrayLike,
        *,
        skip_idle: bool = False,
        variants: ArrayLike | None = None,
    ) -> Encounters:
        """Starts these episodes of these seeds (one seed, or one per row), and returns them.

        A variant other than 0 keeps the geometry and the TCAS noise, and redraws the pilots'.
        """
        self.episodes[rows] = episodes
        self.fallbacks[rows] = 0
        keys = pilots_keys = episode_keys(seeds, self.episodes[rows])
        if variants is not None:
            pilots_keys = np.where(variants, branches(keys, np.negative(variants) - 1), keys)
        encounters = self.world.source.draw(branches(keys, Purpose.GEOMETRY), self.episodes[rows])
        batches.start(self.flights, rows, self._checked(encounters, len(rows)), keys, pilots_keys)
        self.flights["closest_s"][rows] = encounters.closest_s
        self._plans.assign(self.flights, rows, encounters.plans)
        self._proceed(rows, True, skip_idle)
        return encounters

    def advance(self, rows: Ints, *, skip_idle: bool = False) -> None:
        """Flies a step, and with `skip_idle` on until a pilot may move. Ended rows stay put."""
        self._proceed(rows, False, skip_idle)

    def observe(self, rows: Ints, seat: int) -> Floats32:
        """One pilot's observations, in a new array."""
        out = np.empty((len(rows), 1, observation.SIZE), np.float32)
        batches.observe(self.flights, rows, seat, self._rules, out)
        return out[:, 0]

    def observe_both(self, rows: Ints) -> Floats32:
        """Both pilots' observations, of shape (rows, 2, size)."""
        out = np.empty((len(rows), 2, observation.SIZE), np.float32)
        batches.observe(self.flights, rows, 0, self._rules, out)
        return out

    def ask(self, pilot: CheckedPilot, rows: Ints, seat: int) -> None:
        """Has a pilot fill in `actions` for those of the rows in which its seat may move."""
        rows = rows[self.can_move[rows, seat]]
        if len(rows):
            truth = self.truth(rows, seat) if pilot.privileged else None
            seeds = self.pilot_seeds(rows, seat)
            actions, fallbacks = pilot.ask(
                self.observe(rows, seat), seeds, self.episodes[rows], truth
            )
            self.actions[rows, seat, : actions.shape[1]] = actions
            self.fallbacks[rows, seat] += fallbacks

    def pilot_seeds(self, rows: Ints, seat: int) -> Keys:
        """The seeds of a pilot's decisions at the present step."""
        return branches(self.seats["pilot_key"][rows, seat], self.flights["step"][rows])

    def truth(self, rows: Ints, seat: int) -> Records:
        """The `Truth` records that a privileged pilot reads."""
        out = batches.Truth.empty(len(rows))
        batches.reveal(self.flights, rows, seat, self._rules, out)
        return out

    @property
    def seats(self) -> Records:
        """A view of the `Seat` records, of shape (size, 2)."""
        return self.flights["seats"]

    @property
    def states(self) -> Floats:
        """A view of the true states, of shape (size, 2, 7)."""
        return self.seats["aircraft"][..., :7]

    @property
    def can_move(self) -> Bools:
        """A view of who may move now, of shape (size, 2)."""
        return self.seats["can_move"]

    def flying(self, rows: Ints) -> Ints:
        """Those of the rows that have not ended."""
        still: Ints = rows[self.flights["ending"][rows] == FLYING]
        return still

    def _proceed(self, rows: Ints, fresh: bool, skip_idle: bool) -> None:
        if self.world.advisor.replaces_tcas:
            self._proceed_with_advisor(rows, fresh, skip_idle)
        else:
            self._fly(rows, fresh, True, skip_idle)
        if self._turns:
            self._advise_turns(self.flying(rows))

    def _fly(self, rows: Ints, fresh: bool, built_in_tcas: bool, skip_idle: bool) -> None:
        batches.advance(
            self.flights,
            rows,
            self.actions,
            self._plans.rates,
            self._waiting,
            self._rules,
            self._max_steps,
            fresh,
            built_in_tcas,
            skip_idle,
        )

    def _proceed_with_advisor(self, rows: Ints, fresh: bool, skip_idle: bool) -> None:
        """A user's logic is Python, so the rows come back here at every step."""
        while len(rows):
            self._fly(rows, fresh, False, False)
            for turn in range(2):
                self._run_units(rows, turn)
            if not skip_idle:
                return
            rows, fresh = self.flying(rows[~self.can_move[rows].any(axis=1)]), False

    def _run_units(self, rows: Ints, turn: int) -> None:
        count = len(rows)
        listening = np.empty(count, np.bool_)
        inputs = np.empty((count, 5)), np.empty(count), np.empty(count)
        batches.read_units(self.flights, rows, turn, self._rules, listening, *inputs)
        if listening.any():
            rows = rows[listening]
            readings, intents, own_rates = (values[listening] for values in inputs)
            advisories = self.world.advisor.advise(
                readings, intents, own_rates, self.episodes[rows]
            )
            batches.issue_advisories(self.flights, rows, turn, advisories)

    def _advise_turns(self, rows: Ints) -> None:
        just_advised = self.seats["advisory_step"][rows] == self.flights["step"][rows, None]
        at, second = np.nonzero(just_advised & ~self.seats["was_first"][rows])
        if len(at) == 0:
            return
        rows = rows[at]
        in_order = rows[:, None], np.column_stack([1 - second, second])
        steps = np.diff(self.seats["advisory_step"][in_order])[:, 0]
        conflicts = Conflicts(
            states=self.states[in_order],
            first_states=self.flights["at_first_advisory"][rows, :, :7],
            elapsed_s=steps * self.world.model.config.kinematics.step_s,
            advisories_fps=self.seats["advisory_fps"][in_order],
            seeds=self.flights["advisor_key"][rows],
        )
        turns_dps = self.world.advisor.advise_turns(conflicts, self.episodes[rows])
        self.seats["advised_turn_rps"][rows, second] = np.radians(turns_dps)

    def _checked(self, encounters: Encounters, count: int) -> Floats:
        """The initial states. Kernels check no bounds, and a source may be a user's."""
        name = self.world.source.name
        states = np.array(encounters.states, np.float64, order="C")
        if states.shape != (count, 2, 7):
            raise InputError(f"{name} drew states of shape {states.shape}, not {(count, 2, 7)}.")
        if not (np.isfinite(states).all() and np.isfinite(encounters.closest_s).all()):
            raise InputError(f"{name} drew an encounter that holds NaN or infinity.")
        if encounters.plans is not None and self.world.model.config.kinematics.step_s != 1:
            raise InputError(f"{name} has per-second flight plans, so kinematics.step_s must be 1.")
        return states
