"""`benchmark`: evaluates policies against the baseline on a suite of scenarios."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from tcas_env.checks import whole_number
from tcas_env.errors import InputError, PolicyError, TcasError
from tcas_env.experiments import storage
from tcas_env.experiments.methods import MethodComparison
from tcas_env.experiments.own_suites import described, restored
from tcas_env.experiments.repeats import refuse_copies, refuse_repeats
from tcas_env.experiments.scenario import AnyScenario
from tcas_env.experiments.scorecard import Scorecard
from tcas_env.experiments.suite_names import (
    DEFAULT_EPISODES,
    DEFAULT_SUITE,
    OWN_SUITE,
    SUITES,
    episodes_in,
)
from tcas_env.experiments.suite_scenarios import Suite, suite_of, with_thresholds
from tcas_env.experiments.trials import Trial, is_baseline
from tcas_env.harness.evaluate import MAX_EPISODES, require_whole_series
from tcas_env.harness.execution import Execution, Progress
from tcas_env.harness.results import Results
from tcas_env.model import Model
from tcas_env.policies import plugins
from tcas_env.policies.pilots import PilotLike, pilot_interface
from tcas_env.policies.sequential_advisors import UNIT


def benchmark(
    pilot: PilotLike | Sequence[PilotLike],
    episodes: int = DEFAULT_EPISODES,
    *,
    against: PilotLike | Sequence[PilotLike] | None = None,
    continuous: PilotLike | None = None,
    suite: str | Sequence[AnyScenario] = DEFAULT_SUITE,
    split: str | None = None,
    track: str | None = None,
    out: storage.Folder | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Any:
    """Scores a policy against the baseline on every scenario of a suite.

    `workers`, `scheduler` and `progress` are the same as in `evaluate`.

    Args:
        pilot: The pilot, or the advisor in a suite for advisors. To score a training method, give
            a list with one policy for each training seed.
        episodes: The number of encounters in each scenario. The default is 10,000 in `tcas-v3`,
            20,000 in `advisor-v2`, and otherwise 5,000.
        against: The policies of a second method to compare with, one for each training seed.
        continuous: In `tcas-v1`, a pilot that replaces `pilot` under continuous control.
        suite: `tcas-v3`, `advisor-v2`, an earlier suite, or a list of your own scenarios.
        split: In the first two: `train`, `validation` or `test`. The default is `test`.
        track: The one track to score. In `tcas-v3`, it is `pair`, `series` or `multi`.
        out: A folder in which to store each run as it ends. Repeat the call to resume.

    Returns:
        A `Scorecard` for one policy. For a list, or with `against`, a `MethodComparison`.
    """
    chosen = suite_of(suite, split, track)
    first, is_method = chosen.scenarios[0], isinstance(pilot, list | tuple) or against is not None
    seeds = _side(pilot, "The list of policies")
    rivals = [] if against is None else _side(against, "against")
    refuse_repeats([*seeds, *rivals])
    if continuous is not None and (is_method or first.config.sequential):
        raise InputError("continuous is for one pilot on the suite tcas-v1. Leave it out.")

    def player(policy: Any, scenario: AnyScenario) -> Any:
        is_other = continuous is not None and scenario.config.control == "continuous"
        return continuous if is_other else policy

    by_control = {each.config.control: each for each in chosen.scenarios}
    distinct = chosen.scenarios if chosen.name == OWN_SUITE else by_control.values()
    try:  # report a mistake in any policy before anything runs
        for policy in (*seeds, *rivals):
            for scenario in distinct:
                scenario.run(player(policy, scenario))
        refuse_copies([*seeds, *rivals], first)
    except TcasError as error:
        _hint_at_suites(error, chosen)
        raise
    identity = {
        "suite": chosen.name,
        **({"split": chosen.split} if chosen.split else {}),
        **({"track": track} if track else {}),
        "policy": list(map(plugins.name_of, seeds)),
        "against": list(map(plugins.name_of, rivals)),
        "continuous": None if continuous is None else plugins.name_of(continuous),
    }
    flown = (*chosen.scenarios, *chosen.probes)
    players = {
        f"{side}-{number}": {each.name: player(policy, each) for each in flown}
        for side, policies in (("policy", seeds), ("against", rivals))
        for number, policy in enumerate(policies)
    }
    plan = _plan(chosen, identity, players, is_method)
    episodes = whole_number(episodes_in(chosen.name, episodes), "episodes", 1, MAX_EPISODES)
    for scenario in chosen.scenarios:
        require_whole_series(episodes, scenario.series_length)
    with Execution(workers, None, scheduler, progress).connected() as execution:
        return benchmark_of(identity, plan.layout, storage.fly(plan, episodes, execution, out))


def benchmark_of(
    identity: Mapping[str, Any],
    layout: Mapping[str, Any],
    results: Mapping[str, Results],
    notes: tuple[str, ...] = (),
) -> Scorecard | MethodComparison | None:
    """Assembles the scenarios that every policy has finished. None if there is no such scenario."""
    if identity["suite"] == OWN_SUITE:
        suite = Suite(OWN_SUITE, None, tuple(map(restored, layout["own"])))
    else:
        suite = suite_of(identity["suite"], identity.get("split"), identity.get("track"))
    count = len(identity["policy"])

    def trials_in(scenarios: Sequence[AnyScenario]) -> list[dict[str, Trial]]:
        trials: list[dict[str, Trial]] = [{} for _ in range(count + len(identity["against"]))]
        for scenario in scenarios:
            *keys, baseline = layout["scenarios"][scenario.name]
            if results.keys() >= {*keys, baseline}:
                for own, key in zip(trials, keys, strict=True):
                    own[scenario.name] = Trial(
                        scenario, results[key], results[baseline], key == baseline
                    )
        return trials

    if not (scored := trials_in(suite.scenarios))[0]:
        return None
    curve = {} if notes else {factor: results[key] for factor, key in layout["curve"]}
    cards = [
        Scorecard(suite.name, trials, curve, notes, suite.split, probes, identity.get("track"))
        for trials, probes in zip(scored, trials_in(() if notes else suite.probes), strict=True)
    ]
    return MethodComparison(cards[:count], cards[count:]) if layout["is_method"] else cards[0]


def runs_in(suite: Suite, policies: int) -> int:
    """The number of runs that `benchmark` makes, for a progress bar."""
    on_curve = sum(factor != 1 for factor in suite.threshold_factors)
    return (policies + 1) * (len(suite.scenarios) + len(suite.probes)) + on_curve


def _plan(
    suite: Suite, identity: dict[str, Any], players: Mapping[str, Any], is_method: bool
) -> storage.Plan:
    """Finishes one scenario after another. `players` has a policy by owner and scenario."""
    flights: dict[str, tuple[AnyScenario, Any]] = {}

    def add(owner: str, scenario: AnyScenario, policy: Any) -> str:
        flights[key := f"{owner}/{scenario.name}"] = scenario, policy
        return key

    def keys_of(scenario: AnyScenario) -> list[str]:
        flying = [(owner, policies[scenario.name]) for owner, policies in players.items()]
        return [
            add("baseline" if is_baseline(policy, scenario) else owner, scenario, policy)
            for owner, policy in (*flying, ("baseline", scenario.baseline))
        ]

    def on_curve(scenario: AnyScenario, factor: float) -> str:
        if factor == 1:
            return add("baseline", scenario, scenario.baseline)
        tuned = replace(scenario, config=with_thresholds(scenario.config, factor))
        return add(f"thresholds-{factor}", tuned, tuned.baseline)

    def explain(key: str, error: TcasError) -> None:
        if isinstance(error, PolicyError):
            error.add_note(f"The scenario was {flights[key][0].name}.")
            _hint_at_suites(error, suite)

    layout = {
        "is_method": is_method,
        "scenarios": {each.name: keys_of(each) for each in (*suite.scenarios, *suite.probes)},
        "curve": [[each, on_curve(suite.scenarios[0], each)] for each in suite.threshold_factors],
    }
    if suite.name == OWN_SUITE:
        layout["own"] = list(map(described, suite.scenarios))
    runs = {key: partial(scenario.run, policy) for key, (scenario, policy) in flights.items()}
    return storage.Plan("benchmark", identity, layout, runs, explain)


def _hint_at_suites(error: TcasError, chosen: Suite) -> None:
    """Names the other suites, if the error is about the game or the width of an observation."""
    suite, scenario = chosen.name, chosen.scenarios[0]
    interface = UNIT if scenario.role == "advisor" else pilot_interface(Model(scenario.config))
    width = interface.observation_space.shape[0]
    cause = (error.__cause__ or "") if isinstance(error, PolicyError) else error
    if suite in SUITES and re.search(
        rf"\b{width}\b|(sequential|one-shot|cockpit) game", str(cause)
    ):
        others = ", or ".join(
            f"{name} for {what}" for name, what in SUITES.items() if name != suite
        )
        error.add_note(
            f"The suite {suite} scores {SUITES[suite]}, whose observations have {width} entries. "
            f"If yours is of another kind, choose --suite {others}."
        )


def _side(given: Any, what: str) -> list[Any]:
    policies = list(given) if isinstance(given, list | tuple) else [given]
    if not policies:
        raise InputError(f"{what} is empty. Give a policy for each training seed.")
    return policies
