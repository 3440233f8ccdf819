"""`benchmark`: evaluates policies against the baseline on a suite of scenarios."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tcas_env.errors import InputError, PolicyError
from tcas_env.experiments.methods import MethodComparison
from tcas_env.experiments.scenario import AnyScenario
from tcas_env.experiments.scorecard import Scorecard
from tcas_env.experiments.suite_names import DEFAULT_EPISODES, DEFAULT_SUITE
from tcas_env.experiments.suite_scenarios import THRESHOLD_FACTORS, scenarios, with_thresholds
from tcas_env.experiments.trials import Trial
from tcas_env.harness.evaluate import execute
from tcas_env.harness.execution import Execution, Progress
from tcas_env.harness.results import Results
from tcas_env.policies import plugins
from tcas_env.policies.pilots import PilotLike


def benchmark(
    pilot: PilotLike | Sequence[PilotLike],
    episodes: int = DEFAULT_EPISODES,
    *,
    against: PilotLike | Sequence[PilotLike] | None = None,
    continuous: PilotLike | None = None,
    suite: str = DEFAULT_SUITE,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Any:
    """Scores a policy against the baseline on every scenario of a suite.

    `workers`, `scheduler` and `progress` are the same as in `evaluate`.

    Args:
        pilot: The pilot, or the advisor in `advisor-v1`. To score a training method, give a list
            with one policy for each training seed.
        episodes: The number of encounters in each scenario.
        against: The policies of a second method to compare with, one for each training seed.
        continuous: In `tcas-v1`, a pilot that replaces `pilot` under continuous control.
        suite: `tcas-v1`, `tcas-v2` or `advisor-v1`.

    Returns:
        A `Scorecard` for one policy. For a list, or with `against`, a `MethodComparison`.
    """
    chosen, is_method = scenarios(suite), isinstance(pilot, list | tuple) or against is not None
    seeds = _side(pilot, "The list of policies")
    rivals = [] if against is None else _side(against, "against")
    _refuse_repeats([*seeds, *rivals])
    if continuous is not None and (is_method or chosen[0].config.sequential):
        raise InputError("continuous is for one pilot on the suite tcas-v1. Leave it out.")

    def player(policy: Any, scenario: AnyScenario) -> Any:
        is_other = continuous is not None and scenario.config.control == "continuous"
        return continuous if is_other else policy

    for policy in (*seeds, *rivals):  # report a mistake in any policy before anything runs
        for scenario in {each.config.control: each for each in chosen}.values():
            scenario.run(player(policy, scenario))
    with Execution(workers, None, scheduler, progress).connected() as execution:
        baselines = [_fly(each, each.baseline, episodes, execution) for each in chosen]
        curve = dict(_curve(chosen[0], baselines[0], episodes, execution))
        cards = []
        for policy in (*seeds, *rivals):
            trials = {
                each.name: fly_trial(each, player(policy, each), episodes, execution, baseline)
                for each, baseline in zip(chosen, baselines, strict=True)
            }
            cards.append(Scorecard(suite, trials, curve))
    return MethodComparison(cards[: len(seeds)], cards[len(seeds) :]) if is_method else cards[0]


def runs_in(suite: str, policies: int) -> int:
    """The number of runs that `benchmark` makes, for a progress bar."""
    chosen = scenarios(suite)
    on_curve = len(THRESHOLD_FACTORS) - 1 if chosen[0].role == "advisor" else 0
    return (policies + 1) * len(chosen) + on_curve


def fly_trial(
    scenario: AnyScenario,
    policy: Any,
    episodes: int,
    execution: Execution,
    baseline: Results | None = None,
) -> Trial:
    """Runs a policy in one scenario. The baseline is run too, unless its results are given."""
    if baseline is None:
        baseline = _fly(scenario, scenario.baseline, episodes, execution)
    if isinstance(policy, str) and policy == scenario.baseline:
        return Trial(scenario, baseline, baseline, twins=True)
    return Trial(scenario, _fly(scenario, policy, episodes, execution), baseline)


def _fly(scenario: AnyScenario, policy: Any, episodes: int, execution: Execution) -> Results:
    try:
        return execute(scenario.run(policy), episodes, execution)
    except PolicyError as error:
        error.add_note(f"The scenario was {scenario.name}.")
        raise


def _curve(
    scenario: AnyScenario, baseline: Results, episodes: int, execution: Execution
) -> Iterator[tuple[float, Results]]:
    for factor in THRESHOLD_FACTORS if scenario.role == "advisor" else ():
        tuned = replace(scenario, config=with_thresholds(scenario.config, factor))
        yield factor, baseline if factor == 1 else _fly(tuned, tuned.baseline, episodes, execution)


def _side(given: Any, what: str) -> list[Any]:
    policies = list(given) if isinstance(given, list | tuple) else [given]
    if not policies:
        raise InputError(f"{what} is empty. Give a policy for each training seed.")
    return policies


def _refuse_repeats(policies: Sequence[Any]) -> None:
    """Raises an error if a policy is given twice, because that would narrow the intervals."""
    seen: dict[Any, Any] = {}
    for policy in policies:
        if (key := _identity(policy)) in seen:
            first, again = plugins.name_of(seen[key]), plugins.name_of(policy)
            what = (
                f"{first} is given twice" if first == again else f"{again} is the same as {first}"
            )
            raise InputError(f"{what}. Each policy must come from a different training seed.")
        seen[key] = policy


def _identity(policy: Any) -> Any:
    """A key that is equal for the same policy. Files are compared by content, not by name."""
    if not isinstance(policy, str | os.PathLike):
        return id(policy)
    text = os.fspath(policy)
    for name in (text, text.partition(",")[0]):
        if os.path.isfile(name) and os.access(name, os.R_OK):  # noqa: PTH113 (never raises)
            with Path(name).open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest(), text.removeprefix(name)
    return text
