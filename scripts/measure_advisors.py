"""Prints how the baselines of `advisor-v1` do with each kind of pilot that they were trained with.

python scripts/measure_advisors.py
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from doc_tables import baseline_files, print_table

from tcas_env import scenarios
from tcas_env.cli.console import figure
from tcas_env.experiments.methods import MethodComparison
from tcas_env.experiments.scorecard import Scorecard
from tcas_env.experiments.trials import Trial, fly_trial
from tcas_env.harness.execution import Execution

SEED, EPISODES = 1, 20_000
PILOTS = ("level-2", "obedient")


def trials(advisors: list[Any], pilots: str) -> list[Trial]:
    """Each advisor against `tcas-ii`, on the same encounters of `mixed-traffic`."""
    changes: dict[str, Any] = {"pilots": (pilots, pilots), "seed": SEED}
    scenario = replace(scenarios("advisor-v1")[0], **changes)
    first = fly_trial(scenario, scenario.baseline, EPISODES, Execution())
    return [fly_trial(scenario, each, EPISODES, Execution(), first.baseline) for each in advisors]


def rows() -> Iterator[list[str]]:
    """The advisors that were trained with each kind of pilot, evaluated with each kind."""
    yield ["Flown with", "Trained with", "NMAC ratio", "Alert ratio", "Score", "Score's lead"]
    files = [path for each in PILOTS for path in baseline_files("advisor-v1", each)]
    for pilots in PILOTS:
        flown = trials(files, pilots)
        cards = [Scorecard("advisor-v1", {pilots: trial}) for trial in flown]
        summary = MethodComparison(cards[: len(cards) // 2], cards[len(cards) // 2 :]).summary()
        leads = figure(summary["difference"]["score"], "+.2f"), ""
        for trained, side, lead in zip(PILOTS, (summary, summary["against"]), leads, strict=True):
            ratios = (figure(side[key], ".2f") for key in ("nmac_ratio", "alert_ratio"))
            yield [f"`{pilots}`", f"`{trained}`", *ratios, figure(side["score"], "+.2f"), lead]


if __name__ == "__main__":
    print_table(rows())
