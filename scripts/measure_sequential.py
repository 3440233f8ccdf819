"""Prints the tables of docs/sequential-results.md: risk ratios, and each later rule's effect.

python scripts/measure_sequential.py cor_v1.txt [TABLE ...]
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from doc_tables import print_model_tables

from tcas_env import evaluate
from tcas_env.cli.console import figure
from tcas_env.harness import statistics
from tcas_env.harness.results import Results
from tcas_env.harness.summary import deviations_of, weights_of

SEED = 1
EPISODES, RULE_EPISODES, REASONING_EPISODES = 400_000, 200_000, 100_000
LATER_RULES = ("strengthen", "increase", "weaken", "reverse", "clear")
ONE_MOVE = "level-2,decide_again=false"

PILOTS: dict[str, tuple[list[str], dict[str, Any]]] = {
    "Both obedient": (["obedient"], {}),
    "Obedient, and unequipped": (["obedient"], {"tcas.equipped": (True, False)}),
    "Obedient, and one who ignores it": (["obedient", "ignore"], {}),
    "The same, seats swapped": (["ignore", "obedient"], {}),
    "Both level 2": (["level-2"], {}),
    "Both level 2, never deciding again": ([ONE_MOVE], {}),
}


def fly(who: str, encounters: str, off: tuple[str, ...] = (), **options: Any) -> Results:
    pilots, changes = PILOTS[who]
    config = {"preset": "sequential", **changes, **{f"tcas_ii.{rule}": False for rule in off}}
    episodes = REASONING_EPISODES if "level" in pilots[0] else EPISODES
    options = {"episodes": episodes, "risk_ratio": True} | options
    return evaluate(pilots, seed=SEED, config=config, encounters=encounters, **options)


def risks(model: str) -> Iterator[list[str]]:
    yield ["Pilots", "Risk ratio", "If the first advisory stands", "Reversed", "Strengthened"]
    for who, (pilots, _) in PILOTS.items():
        summary, stands = fly(who, model).summary(), ""
        if "level" not in pilots[0]:
            stands = f"{fly(who, model, LATER_RULES).summary()['risk_ratio']['mean']:.3f}"
        shares = (f"{summary[key]['mean']:.1%}" for key in ("reversal_rate", "strengthening_rate"))
        yield [who, figure(summary["risk_ratio"], ".3f"), stands, *shares]


def rules(model: str) -> Iterator[list[str]]:
    """Each rule's paired effect: the logic with all rules, minus the logic without that one."""
    yield ["Encounters and pilots", "Rule", "Change in risk ratio", "Change in deviation, ft"]
    for name, encounters in (("`cor_v1.txt`", model), ("`all-angles`", "all-angles")):
        for who in ("Both obedient", "Obedient, and one who ignores it", "The same, seats swapped"):
            full = fly(who, encounters, episodes=RULE_EPISODES).table
            for rule in LATER_RULES:
                label = f"{name}: {who.lower()}" if rule == LATER_RULES[0] else ""
                without = fly(who, encounters, (rule,), episodes=RULE_EPISODES, risk_ratio=False)
                yield [label, f"`{rule}`", *_effects(full, without.table)]


def _effects(full: pd.DataFrame, without: pd.DataFrame) -> list[str]:
    weights = weights_of(full)
    unaided = (weights * full["nmac_without_tcas"]).sum() / weights.sum()
    change = statistics.mean((1.0 * full["nmac"] - without["nmac"]) / unaided, weights)
    deviation = statistics.mean(deviations_of(full) - deviations_of(without), weights)
    return [figure(change, "+z.4f"), f"{deviation['mean']:+z.1f}"]


def head_on(model: str) -> Iterator[list[str]]:
    yield ["Pilots", "NMAC rate", "Welfare F, ft", "Deviation, ft"]
    for pilot in ("obedient", "level-2", "level-2,look_again_s=0", ONE_MOVE):
        summary = evaluate(pilot, REASONING_EPISODES, SEED, config="sequential").summary()
        means = (f"{summary[key]['mean']:,.0f}" for key in ("welfare_ft", "deviation_ft"))
        yield [f"`{pilot}`", figure(summary["nmac_rate"], ".2%"), *means]


if __name__ == "__main__":
    print_model_tables(__doc__, (risks, rules, head_on))
