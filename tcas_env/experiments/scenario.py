"""The scenarios of a suite. Each has encounters, settings, the other players and a reward."""

import sys
from dataclasses import dataclass, replace
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd

from tcas_env.arrays import Bools, Floats
from tcas_env.checks import checked_seed, real_number, whole_number
from tcas_env.config import Config, as_config
from tcas_env.errors import InputError
from tcas_env.experiments.advisories import by_episode, changes_of, seconds_of
from tcas_env.experiments.scorecard import Scorecard
from tcas_env.experiments.suite_names import DEFAULT_EPISODES, FIRST_EVALUATION_SEED, OWN_SUITE
from tcas_env.experiments.trials import fly_trial
from tcas_env.harness.execution import Execution, Progress
from tcas_env.harness.results import Results
from tcas_env.harness.run import Run, Setup
from tcas_env.harness.seat_figures import own_nmacs
from tcas_env.harness.summary import utilities_of
from tcas_env.policies.calling import Policy


@dataclass(frozen=True, kw_only=True)
class _Situation:
    name: str
    encounters: str
    config: Config
    """Its settings. You can give them in any form that `evaluate` takes."""
    held_out: bool = False
    """Whether a policy must not be trained on it."""
    seed: int = 0
    track: str | None = None
    """The name of a subscore that includes it."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "config", as_config(self.config))

    def evaluate(
        self,
        policy: Any,
        episodes: int = DEFAULT_EPISODES,
        seed: int = 0,
        *,
        record: bool = False,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> Scorecard:
        """Scores a policy against the baseline in this scenario alone, on a seed of your own.

        With `record`, the results have the pilots' `trajectories`. In a pilot's scenario, they
        have its reward.
        """
        scenario = cast("AnyScenario", replace(self, seed=seed))
        scenario.require_own_seed()
        trial = fly_trial(
            scenario, policy, episodes, Execution(workers, progress=progress), record=record
        )
        return Scorecard(OWN_SUITE, {self.name: trial})

    def require_own_seed(self) -> None:
        if checked_seed(self.seed) >= FIRST_EVALUATION_SEED:
            raise InputError(
                f"The seed {self.seed} of the scenario {self.name} is reserved for the benchmark. "
                "Choose one below 10**12."
            )

    def nmacs(self, table: pd.DataFrame) -> Bools:
        """The episodes with an NMAC that counts against the policy."""
        return np.asarray(table["nmac"])

    @property
    def is_priced(self) -> bool:
        """Whether an advisor's reward has prices in points of the score, as in `advisor-v2`."""
        return False

    @property
    def series_length(self) -> int:
        """The number of consecutive episodes that confidence intervals treat as one draw."""
        return self.config.meetings

    @property
    def groups(self) -> tuple[str, ...]:
        """The names of the subscores that include this scenario."""
        if self.is_priced or self.track:  # its suite has splits instead
            return ()
        return ("held_out" if self.held_out else "training",)


@dataclass(frozen=True, kw_only=True)
class Scenario(_Situation):
    """A pilot's scenario: the encounters, settings, partner and seed on which it is scored."""

    role: ClassVar[str] = "pilot"

    partner: str | None
    """A name, or names joined by ` or ` for a hidden mix. None means self-play."""
    seat: int = 0
    nmac_penalty: float = 0.0
    baseline: str = "obedient"
    """The name of the pilot who scores 0."""
    reference_gain: float | None = None
    """The gain in reward over the baseline that scores 100. Without it, the gain is not scaled."""

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number(self.seat, "seat", 0, self.config.aircraft - 1)
        real_number(self.nmac_penalty, "nmac_penalty", 0, sys.float_info.max)
        if self.reference_gain is not None:
            real_number(self.reference_gain, "reference_gain", 1e-9, 1e12)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that create it as `TCAS/Encounter-v1`, or `-v0` in an older game.

        In self-play, they are for `SelfPlayVecEnv` or any environment with an agent in each seat.
        """
        options: dict[str, Any] = {
            "encounters": self.encounters,
            "config": self.config,
            "partner": self.partner,
        }
        if self.seat:
            options["seat"] = self.seat
        if self.nmac_penalty or self.config.sight.kind == "cockpit":  # version 1's default is not 0
            options["nmac_penalty"] = self.nmac_penalty
        return options

    @property
    def seats(self) -> tuple[int, ...]:
        """The seats that are scored."""
        return tuple(range(self.config.aircraft)) if self.partner is None else (self.seat,)

    @property
    def groups(self) -> tuple[str, ...]:
        return super().groups + (() if self.config.sequential else (self.config.control,))

    @property
    def points(self) -> float:
        """The score for one unit of reward."""
        if self.reference_gain is not None:
            return 100 / self.reference_gain
        return 1.0 if self.config.sequential else 100 / self.config.utility.safety

    def run(self, pilot: Any) -> Run:
        seats = range(self.config.aircraft)
        pilots: list[Any] = [pilot if seat in self.seats else self.partner for seat in seats]
        run = Setup(pilots, None, self.seed, self.config, self.encounters).run()
        return replace(run, nmac_penalty=self.nmac_penalty)

    def scored(self, run: Run) -> Policy:
        """The policy that a run of this scenario scores."""
        return list(run.pilots.values())[self.seats[0]].pilots[0].policy

    def nmacs(self, table: pd.DataFrame) -> Bools:
        """The episodes in which an aircraft that the policy flies had an NMAC."""
        return np.asarray(np.any([own_nmacs(table, seat) for seat in self.seats], axis=0))

    def pay(self, results: Results) -> Floats:
        """Each episode's return before the NMAC penalty."""
        return utilities_of(results.table, self.seats)


@dataclass(frozen=True, kw_only=True)
class AdvisorScenario(_Situation):
    """An advisor's scenario: the encounters, settings, pilots and seed on which it is scored."""

    role: ClassVar[str] = "advisor"
    baseline: ClassVar[str] = "tcas-ii"

    pilots: tuple[str, ...]
    """One for each seat."""

    @property
    def seats(self) -> tuple[int, ...]:
        return tuple(range(self.config.aircraft))

    @property
    def is_priced(self) -> bool:
        return self.config.advisor_reward.bonus > 0

    @property
    def points(self) -> float:
        """The score for one unit of reward."""
        return 1.0 if self.is_priced else 10_000.0

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that create it as an `advisor_v1` or `advisor_v0` environment."""
        return {"encounters": self.encounters, "config": self.config, "pilots": self.pilots}

    @property
    def nmac_penalty(self) -> float:
        return self.config.advisor_reward.nmac

    def run(self, advisor: Any) -> Run:
        config = self.config
        if self.is_priced:  # a run reads no price, and its replay commands would list them all
            prices = Config.preset("cockpit").advisor_reward
            config = config.model_copy(update={"advisor_reward": prices})
        setup = Setup(self.pilots, None, self.seed, config, self.encounters, advisor)
        return setup.run(risk_ratio=True)

    def scored(self, run: Run) -> Policy:
        """The policy that a run of this scenario scores."""
        return run.world.advisors[0].policy

    def amounts(self, results: Results) -> dict[str, Floats]:
        """What each episode is charged for, over all aircraft, by the name of its price."""
        table, changes = results.table, changes_of(results)

        def total(column: str) -> Floats:
            columns = [f"{column}_{seat}" for seat in self.seats]
            return cast("Floats", table[columns].to_numpy(float).sum(axis=1))

        return {
            "nmac": table["nmac"].to_numpy(float),
            "alert": by_episode(results, changes, changes["is_alert"]),
            "reversal": total("reversals"),
            "strengthening": total("strengthenings"),
            "deviation_ft": total("deviation_ft"),
            "advised_s": by_episode(results, changes, seconds_of(changes)),
        }

    def charges(self, results: Results) -> dict[str, Floats]:
        """The `amounts`, each times its price."""
        prices = self.config.advisor_reward
        return {part: getattr(prices, part) * each for part, each in self.amounts(results).items()}

    def pay(self, results: Results) -> Floats:
        """Each episode's return before the bonus, the NMAC penalty and the importance weight."""
        charges = self.charges(results)
        return cast("Floats", -sum(each for part, each in charges.items() if part != "nmac"))


AnyScenario = Scenario | AdvisorScenario
