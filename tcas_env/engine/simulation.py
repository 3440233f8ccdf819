"""The simulation of a batch of encounters, which every environment, run and replay uses."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tcas_env.arrays import Bools, Ints, Keys
from tcas_env.engine import advisor_inputs, kernels
from tcas_env.engine.event_log import EventLog
from tcas_env.engine.pilot_calls import ask_pilots, show_idle_endings
from tcas_env.engine.plan_table import PlanTable
from tcas_env.engine.seat_advisors import SeatAdvisor
from tcas_env.engine.slots import Slots
from tcas_env.engine.world import World
from tcas_env.model.encounter import NOBODY
from tcas_env.model.games import COCKPIT
from tcas_env.model.streams import Purpose, branches, episode_keys
from tcas_env.policies.mixes import PilotMix
from tcas_env.policies.one_shot_advisors import OneShotAdvisor
from tcas_env.sources import Encounters
from tcas_env.sources.encounters import checked_states
from tcas_env.stopping import stop_if_cancelled

NO_LIMIT = 2**62
CALLER = None

Roles: TypeAlias = Mapping[str, PilotMix | None]
"""Maps each role to the pilots that the engine calls for it, or to `CALLER`.

By default, the caller plays the pilots, and the world's advisor plays the TCAS units.
"""

Watcher: TypeAlias = Callable[["Simulation", Ints], None]
"""Called with the rows that have reached an observation, the first and the last included."""


class Simulation(Slots):
    """Starts encounters in a batch of slots, and advances them.

    `start` and `step` advance each row to its next observation, or until a TCAS unit of the caller
    must answer. With `skip_idle` they continue until one of the caller's roles is `due`, or to the
    end if the caller has no role. The caller writes pilots' actions to `actions` and advisories to
    `answers`, and calls `step` again. In the sequential game, a caller that plays both units
    answers for both at once.
    """

    def __init__(
        self,
        world: World,
        size: int,
        roles: Roles | None = None,
        *,
        skip_idle: bool = False,
        watcher: Watcher | None = None,
        log_events: bool = False,
    ) -> None:
        game = world.model.game
        aircraft, pilots, units = game.aircraft, game.pilots, game.units
        players = {**dict.fromkeys(pilots, CALLER), **(roles or {})}
        super().__init__(world, size, [players[role] for role in pilots])
        self.skip_idle, self.watcher = skip_idle, watcher
        self.max_steps = NO_LIMIT
        """Encounters are truncated after this many steps, idle ones included."""
        self.log = EventLog(size) if log_events and game.has_events else None
        self._source_name = world.source.name

        callers = [role for role, player in players.items() if player is CALLER]
        self._callers = [_bits([role in callers for role in each]) for each in (pilots, units)]
        self._sees_idle_steps = any(each.sees_idle_steps for each in self.seat_pilots.values())
        advisors = dict(zip(units, cycle(world.advisors)))
        called = {role: each for role, each in advisors.items() if role not in players}
        self._advisors = [
            SeatAdvisor(each, [called.get(role) is each for role in units], world.model, size)
            for each in world.advisors
            if each.replaces_tcas
        ]
        in_python = [advisors[role].replaces_tcas or role in players for role in units]
        self._units_in_python = _bits(in_python)
        # No unit hears another within a second. The released games keep a call for each seat.
        has_one_advisor = game.name == COCKPIT and len(self._advisors) == 1 and called == advisors
        plays_all_units = game.has_events and not called
        self._answer_at_once = plays_all_units or has_one_advisor

        self._turns, self._plans = world.model.config.turns, PlanTable(size, aircraft)
        rules = self._rules[0]
        delay_steps = max(rules["delay_steps"], rules["later_delay_steps"] * game.has_events)
        ring = 2 ** int(delay_steps).bit_length() if rules["continuous"] else 1
        self._waiting = np.zeros((size, aircraft, ring, 2))
        if game.has_events:
            self.seats["tracks_bearing"] = any(in_python) or game.name == COCKPIT
            self.seats["traits"] = 1, rules["delay_steps"], 1.0

    @property
    def _is_thread_safe(self) -> bool:
        """Whether different rows can take whole steps at the same time."""
        calls_others = self._advisors or self._turns or self.watcher
        return not calls_others and all(each.is_thread_safe for each in self.seat_pilots.values())

    @property
    def _takes_every_step(self) -> bool:
        """Whether the kernel must stop at idle steps too.

        That keeps the rows in step for an advisor in Python, which then gets far fewer and larger
        batches. The released games keep their batches, on which a network's rounding depends.
        """
        keeps_in_step = self._advisors and self.seat_pilots and self._game.name == COCKPIT
        return self._sees_idle_steps or bool(keeps_in_step)

    def change_pilots(self, seat: int, mix: PilotMix) -> None:
        """Replaces the pilots that the engine calls for a seat, from each slot's next episode."""
        self.seat_pilots[seat].change(mix)
        self._sees_idle_steps = any(each.sees_idle_steps for each in self.seat_pilots.values())

    def start(
        self, rows: Ints, seeds: ArrayLike, episodes: ArrayLike, variants: ArrayLike | None = None
    ) -> Encounters:
        """Starts these episodes of these seeds (one seed, or one per row), and returns them.

        The pilots are those of each episode's series, with no memory of its earlier meetings. A
        variant other than 0 keeps the geometry and the TCAS noise, and redraws the pilots'.
        """
        encounters = self._load_series(rows, seeds, episodes, variants)
        self._advance(rows)
        self._skip_idle(rows)
        return encounters

    def start_and_step(self, rows: Ints, seeds: ArrayLike, episodes: ArrayLike) -> Encounters:
        """Equal to `start` for these rows and `step` for the others, in fewer calls of a pilot."""
        encounters = self._load_series(rows, seeds, episodes, None)
        is_running = np.ones(len(self.rows), np.bool_)
        is_running[rows] = False
        self._share(self._begin_and_step, self.rows, is_running)
        return encounters

    def start_next_meeting(self, rows: Ints, variants: ArrayLike | None = None) -> Encounters:
        """Starts the next encounter of these rows' series. The pilots keep their memory.

        The events of the encounters that have ended are forgotten.
        """
        if self.log:
            self.log.count = 0
        show_idle_endings(self, rows)
        self.episodes[rows] += 1
        for advisor in self._advisors:
            if not advisor.sees_meetings:
                advisor.reset_state(rows, self.episodes)
        keys = episode_keys(self.seeds[rows], self.episodes[rows])
        encounters = self._load_encounters(rows, keys, variants)
        self._advance(rows)
        self._skip_idle(rows)
        return encounters

    def step(self, rows: Ints) -> None:
        """Applies the caller's actions and answers, and advances. Ended rows do not change."""
        self._share(self._step_and_skip, rows)

    def truncate(self, rows: Ints) -> None:
        """Ends these rows' encounters now, if they have not ended."""
        kernels.truncate(self.records, rows, self._rules)

    def due(self, rows: Ints, role: str) -> Bools:
        """Returns a mask of the rows in which the next `step` uses this role's action."""
        if role in self._game.units:
            asked = self.records["asked"][rows]
            is_asked = (
                asked != NOBODY if self._answer_at_once else asked == self._game.units.index(role)
            )
            return np.asarray(is_asked)
        return np.asarray(self.seats["is_due"][:, self._game.pilots.index(role)][rows])

    def _load_series(
        self, rows: Ints, seeds: ArrayLike, episodes: ArrayLike, variants: ArrayLike | None
    ) -> Encounters:
        self.seeds[rows], self.episodes[rows] = seeds, episodes
        keys = series_keys = episode_keys(seeds, self.episodes[rows])
        if self._meetings > 1:
            series_keys = episode_keys(seeds, self.episodes[rows] - self.meeting(rows))
        for seat, pilots in self.seat_pilots.items():
            decision_steps = pilots.start(rows, series_keys, self.episodes)
            if self._game.has_events:
                traits = self.seats["traits"][:, seat]
                pilots.write_traits(traits, rows, decision_steps, self.world.model.config)
        for advisor in self._advisors:
            advisor.reset_state(rows, self.episodes)
        return self._load_encounters(rows, keys, variants)

    def _load_encounters(self, rows: Ints, keys: Keys, variants: ArrayLike | None) -> Encounters:
        self.fallbacks[rows] = self.imagined_worlds[rows] = 0
        pilots_keys = keys
        if variants is not None:
            pilots_keys = np.where(variants, branches(keys, np.negative(variants) - 1), keys)
        source, step_s = self.world.source, self.world.model.config.kinematics.step_s
        encounters = source.draw(branches(keys, Purpose.GEOMETRY), self.episodes[rows])
        states = checked_states(encounters, self._source_name, len(rows), step_s, self._aircraft)
        self.records["reported_altitudes"][rows] = encounters.reported_altitudes
        if self._game.name == COCKPIT and not self._units_in_python:
            for seat, pilots in self.seat_pilots.items():
                is_read = pilots.reads_bearing or self.watcher is not None
                self.seats["tracks_bearing"][:, seat][rows] = is_read
        kernels.start(self.records, rows, states, keys, pilots_keys, self._rules)
        self.records["closest_s"][rows] = encounters.closest_s
        self.records["latest_s"][rows] = 0 if encounters.ends_s is None else encounters.ends_s[:, 1]
        self._plans.assign(self.records, rows, encounters.plans)
        if self._meetings > 1:
            self.records["meeting"][rows] = self.meeting(rows)
        return encounters

    def _skip_idle(self, rows: Ints) -> None:
        """The main loop: calls each policy once, then advances to the next decisions."""
        while len(rows := self._idle(rows)):
            stop_if_cancelled()
            self._step(rows)

    def _share(self, work: Callable[..., None], rows: Ints, *arguments: object) -> None:
        """Gives each thread a part of the rows. If that is unsafe, they share only kernels."""
        if self.threads.count > 1 and self._is_thread_safe:
            self.threads.share(work, rows, *arguments)
        else:
            work(*arguments, rows)

    def _begin_and_step(self, is_running: Bools, rows: Ints, offset: int = 0) -> None:
        """A row that has just been loaded takes a step only if its first one is idle."""
        self._advance(loaded := rows[~is_running[rows]])
        is_running[self._idle(loaded)] = True
        self._step_and_skip(rows[is_running[rows]])

    def _step_and_skip(self, rows: Ints, offset: int = 0) -> None:
        self._step(rows if self.watcher is None else self.flying(rows))
        if self.skip_idle:
            self._skip_idle(rows)

    def _step(self, rows: Ints) -> None:
        if self.seat_pilots:
            ask_pilots(self, rows)
        self._advance(rows)

    def _idle(self, rows: Ints) -> Ints:
        """Returns the rows that wait at a step which `skip_idle` keeps from the caller."""
        # With no policy and no watcher to call, the kernel has already skipped the idle steps.
        if not (self.skip_idle and (self.seat_pilots or self.watcher)):
            return rows[:0]
        (pilots, units), idle = self._callers, np.empty_like(rows)
        return idle[: kernels.idle_rows(self.records, rows, pilots, units, idle)]

    def _advance(self, rows: Ints) -> None:
        """Runs the phases move, fly, sense and advise, calling the Python advisor if any."""
        asking = rows
        while True:
            if self.threads.count == 1:
                self._run_compiled(asking)
            else:
                self.threads.share(self._run_compiled, asking)
            answered = [
                each.answer(self.records, asking, self.episodes, self._answer_at_once)
                for each in self._advisors
            ]
            if not answered or len(asking := np.sort(np.concatenate(answered))) == 0:
                break
        if self._units_in_python:
            rows = rows[self.is_observed(rows)]
        if self._turns:
            self._add_turns(self.flying(rows))
        if self.watcher is not None and len(rows):
            self.watcher(self, rows)

    def _run_compiled(self, rows: Ints, offset: int = 0) -> None:
        log = self.log
        done, logged = kernels.advance(
            self.records,
            rows,
            self.actions,
            self._plans.rates,
            self._waiting,
            self._rules,
            self.max_steps,
            self._units_in_python,
            self._answer_at_once,
            bool(self.skip_idle) and self.watcher is None and not self._takes_every_step,
            log.buffer if log else None,
            log.count if log else 0,
        )
        if log:
            log.count = logged
            if done < len(rows):
                log.grow()
                self._run_compiled(rows[done:])

    def _add_turns(self, rows: Ints) -> None:
        (advisor,) = self.world.advisors
        assert isinstance(advisor, OneShotAdvisor)
        rows, seats, conflicts = advisor_inputs.new_conflicts(self.records, rows, self.world.model)
        if len(rows):
            turns_dps = advisor.advise_turns(conflicts, self.episodes[rows])
            self.seats["advised_turn_rps"][rows, seats] = np.radians(turns_dps)


def _bits(flags: Sequence[bool]) -> int:
    return sum(flag << seat for seat, flag in enumerate(flags))
