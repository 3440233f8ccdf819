"""A run: its world, pilots and seed, and the simulation of one chunk of its episodes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from tcas_env.checks import checked_seed
from tcas_env.config import ConfigLike, as_config
from tcas_env.engine.simulation import Simulation, Watcher
from tcas_env.engine.world import AdvisorsLike, World
from tcas_env.harness.players import is_built_in, is_ours, stale_beliefs, uneven_seats, unread_rules
from tcas_env.harness.store import FORMAT_VERSION, Chunk
from tcas_env.harness.table import tabulate, tabulate_events, tabulate_without_tcas, with_baseline
from tcas_env.harness.transitions import TransitionRecorder
from tcas_env.names import HEAD_ON
from tcas_env.policies.calling import Policy
from tcas_env.policies.mixes import PartnersLike, PilotMix, members_of, partners_in, seat_pilots
from tcas_env.policies.pilots import CheckedPilot, PilotLike
from tcas_env.sources import Encounters, SourceLike
from tcas_env.sources.encounters import warnings_of
from tcas_env.specs import advisors_in, one_or_each
from tcas_env.version import __version__


@dataclass(frozen=True)
class Run:
    """Everything that determines each episode's result. It can be sent to another machine."""

    world: World
    pilots: dict[str, PilotMix]
    """The pilots, keyed by role."""
    seed: int
    risk_ratio: bool = False
    record: bool = False
    built_in: bool = False
    """Whether it uses no code or weights from a user, so that its description identifies it."""
    warnings: list[str] = field(default_factory=list)
    """The warnings that are known at the start, followed by those from each chunk."""
    nmac_penalty: float | None = None
    """In the reward of its trajectories. The default is that of the game's environments."""

    @property
    def every_pilot(self) -> list[CheckedPilot]:
        return [pilot for mix in self.pilots.values() for pilot in mix.pilots]

    @property
    def policies(self) -> list[Policy]:
        """The policies of all pilots and of the advisors."""
        players = (*self.every_pilot, *self.world.advisors)
        return [player.policy for player in players]

    def fly(self, episodes: range) -> Chunk:
        """Simulates these episodes, each within its series, and returns their results."""
        recorder = TransitionRecorder(self.nmac_penalty) if self.record else None
        meetings = [
            (tabulate(simulation, encounters), tabulate_events(simulation))
            for simulation, encounters in self._meetings(self.world, episodes, recorder)
        ]
        table, events = (_in_order(tables, episodes) for tables in zip(*meetings, strict=True))
        if self.risk_ratio:
            flown = self._meetings(self._unequipped, episodes)
            without = _in_order([tabulate_without_tcas(*each) for each in flown], episodes)
            table = with_baseline(table, without)
        steps = _in_order([recorder.table()], episodes) if recorder else None
        return Chunk(table, steps, events, self._policy_warnings)

    def chunk(
        self, simulation: Simulation, encounters: Encounters, recorder: TransitionRecorder | None
    ) -> Chunk:
        """The results of a simulation whose encounters have all ended."""
        table, steps = tabulate(simulation, encounters), recorder.table() if recorder else None
        return Chunk(table, steps, tabulate_events(simulation), self._policy_warnings)

    def note(self, warnings: Iterable[str]) -> None:
        """Adds to `warnings`, which the run's manifest shares."""
        self.warnings.extend(text for text in warnings if text not in self.warnings)

    def manifest(self, episodes: int) -> dict[str, Any]:
        """What identifies the run, as it is stored with its results."""
        source = self.world.source
        reported = getattr(source, "reported_altitudes", False) and self.world.model.game.has_events
        return {
            **({"altitudes": "as reported (without true_altitudes=true)"} if reported else {}),
            "format_version": FORMAT_VERSION,
            "episodes": episodes,
            "package_version": __version__,
            "seed": self.seed,
            "pilots": [mix.name for mix in self.pilots.values()],
            "privileged": any(pilot.privileged for pilot in self.every_pilot),
            "encounters": source.name,
            "encounters_digest": getattr(source, "digest", None),
            "encounters_count": getattr(source, "count", None),
            "advisor": self.world.advisor_name,
            "risk_ratio": self.risk_ratio,
            "record": self.record,
            "warnings": self.warnings,
            "settings": self.world.model.config.model_dump(mode="json"),
        }

    def _meetings(
        self, world: World, episodes: range, watcher: Watcher | None = None
    ) -> Iterator[tuple[Simulation, Encounters]]:
        """Flies the series that hold these episodes side by side, and yields after each meeting."""
        count = self.world.model.config.meetings
        firsts = np.arange(episodes.start - episodes.start % count, episodes.stop, count)
        simulation = Simulation(
            world, len(firsts), self.pilots, skip_idle=True, watcher=watcher, log_events=True
        )
        yield simulation, simulation.start(simulation.rows, self.seed, firsts)
        for _ in range(count - 1):
            yield simulation, simulation.start_next_meeting(simulation.rows)

    @property
    def _policy_warnings(self) -> tuple[str, ...]:
        return tuple(text for policy in self.policies for text in policy.warnings)

    @cached_property
    def _unequipped(self) -> World:
        return self.world.without_tcas()


def _in_order(tables: Sequence[pa.Table | None], episodes: range) -> Any:
    """The rows of these episodes, from a table for each meeting."""
    if tables[0] is None:
        return None
    table = tables[0] if len(tables) == 1 else pa.concat_tables(tables).sort_by("episode")
    first, stop = table["episode"].to_numpy().searchsorted([episodes.start, episodes.stop])
    return table[first:stop]


@dataclass(frozen=True)
class Setup:
    """The arguments that define a run, as the user gave them. Use `replace` to vary one."""

    pilot: PilotLike | Sequence[PilotLike]
    partner: PartnersLike | None = None
    seed: int = 0
    config: ConfigLike = None
    encounters: SourceLike = HEAD_ON
    advisor: AdvisorsLike = None

    @property
    def pilots(self) -> list[Any]:
        """One pilot for all seats, or one for each."""
        if self.partner is not None:
            return [self.pilot, *partners_in(self.partner, as_config(self.config).aircraft)]
        return one_or_each(self.pilot)

    @property
    def advisors(self) -> list[Any]:
        """One advisor for all seats, or one for each."""
        return advisors_in(self.advisor)

    def run(self, *, risk_ratio: bool = False, record: bool = False) -> Run:
        """Validates the arguments, and creates a run with new pilots and a new advisor."""
        world = World.of(self.config, self.encounters, self.advisor)
        seated = seat_pilots(self.pilots, world.model)
        built_in = (
            all(is_built_in(one, "pilot") for mix in self.pilots for one in members_of(mix))
            and all(is_built_in(advisor, "advisor") for advisor in self.advisors)
            and is_ours(world.source)
        )
        warnings = [*warnings_of(world.source), *uneven_seats(world, self.pilots, self.advisors)]
        warnings += unread_rules(world, self.advisors)
        for player in (*self.pilots, *self.advisors):
            warnings += stale_beliefs(player, world.model.config)
        seed, distinct = checked_seed(self.seed), list(dict.fromkeys(warnings))
        return Run(world, seated, seed, bool(risk_ratio), bool(record), built_in, distinct)
