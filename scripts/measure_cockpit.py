"""Prints the tables of docs/cockpit-results.md.

python scripts/measure_cockpit.py cor_v1.txt [TABLE ...]
"""

from collections.abc import Iterator

import numpy as np
from cockpit_experiments import accuracy, nmacs_with_tcas_ii, over_meetings, population_of, watch
from doc_tables import print_model_tables

from tcas_agents import Population
from tcas_env import Config, evaluate
from tcas_env.arrays import Floats
from tcas_env.cli.console import figure
from tcas_env.harness import statistics
from tcas_env.harness.risk_ratio import paired_ratio
from tcas_env.names import NMAC_PENALTY

SEED = 2  # `tcas calibrate` fits with seed 0, and checks with seed 1
EPISODES, WATCHED, SCORED = 30_000, 4_000, 4_000
COCKPIT, SHARES = Config.preset("cockpit"), Population().shares
OTHERS = [kind for kind in SHARES if kind != "contrary"]
RULES = ("obedient", "eager", "ignore", "contrary", "level-2")
LATE = "head-on,closest_s=[12,22]"


def responses(model: str) -> Iterator[list[str]]:
    yield ["Encounters", "Climb", "Descend", "Full", "Weak", "None", "Opposite"]
    for name in ("head-on", "mixed-traffic", "cor_v1.txt"):
        source = model if name == "cor_v1.txt" else name
        summary = evaluate(
            "population", EPISODES, SEED, config="cockpit", encounters=source
        ).summary()
        rates = (figure(each, ".1%") for each in summary["response_rate"].values())
        yield [f"`{name}`", *rates, *(f"{share:.0%}" for share in summary["response"].values())]


def risks(model: str) -> Iterator[list[str]]:
    yield ["Pilots", "With `tcas-ii`", "With the opposite sense"]
    for pilot in ("obedient", "measured", "level-2", "population"):
        yield [f"`{pilot}`", *_ratios(pilot, COCKPIT, model, True)]
    for pilot in ("eager", "contrary", "level-0", "level-1", "level-3", "level-2,trust=0.5"):
        yield [f"`{pilot}`", *_ratios(pilot, COCKPIT, model, False)]
    others, sequential = population_of(OTHERS), Config.preset("sequential")
    yield ["`population` without `contrary`", *_ratios(others, COCKPIT, model, False)]
    yield ["`level-2`, in the sequential game", *_ratios("level-2", sequential, model, True)]


def _ratios(pilot: str, config: Config, model: str, with_control: bool) -> list[str]:
    results = evaluate(pilot, EPISODES, SEED, config=config, encounters=model, risk_ratio=True)
    control = ""
    if with_control:
        nmacs = nmacs_with_tcas_ii(pilot, config, model, EPISODES, SEED, opposite=True)
        without, weights = results.table["nmac_without_tcas"], results.table["weight"]
        control = figure(paired_ratio(nmacs, without.to_numpy(), weights.to_numpy()), ".2f")
    return [figure(results.summary()["risk_ratio"], ".2f"), control]


def contrary(model: str) -> Iterator[list[str]]:
    yield ["Observations", "Named correctly"]
    groups = ["contrary"], OTHERS
    seen = [watch(population_of(kinds), WATCHED, SEED + at) for at, kinds in enumerate(groups)]
    for name, classes in zip(
        ("Up to the advisory", "One meeting"), zip(*seen, strict=True), strict=True
    ):
        yield [name, figure(accuracy(classes), ".1%")]


def levels(model: str) -> Iterator[list[str]]:
    yield ["Candidates", "After one meeting", "After five"]
    for candidates in (5, 40):
        partners = {SEED + level: f"level-{level},candidates={candidates}" for level in (1, 2, 3)}
        seen = [watch(partner, WATCHED, seed)[1] for seed, partner in partners.items()]
        found = accuracy(seen), accuracy([over_meetings(each, 5) for each in seen])
        yield [str(candidates), *(figure(each, ".1%") for each in found)]


def worth(model: str) -> Iterator[list[str]]:
    """The best rule for each kind, against the best for the population. Another seed chooses."""
    yield ["Encounters", "Partner", "Best rule", "Its reward", "Gain from knowing"]
    for encounters in ("head-on", LATE):
        means = {
            kind: {rule: _rewards(rule, kind, encounters, SEED + 1).mean() for rule in RULES}
            for kind in SHARES
        }
        blind = max(RULES, key=lambda rule: sum(SHARES[k] * means[k][rule] for k in SHARES))
        all_rewards, all_gains = np.zeros((2, SCORED))
        for kind, share in SHARES.items():
            best = max(RULES, key=means[kind].__getitem__)
            rewards = _rewards(best, kind, encounters, SEED)
            gains = rewards - _rewards(blind, kind, encounters, SEED)
            all_rewards, all_gains = all_rewards + share * rewards, all_gains + share * gains
            yield [f"`{encounters}`", f"`{kind}`", f"`{best}`", *_scores(rewards, gains)]
        yield [f"`{encounters}`", "All", f"`{blind}` if not told", *_scores(all_rewards, all_gains)]


def _rewards(rule: str, kind: str, encounters: str, seed: int) -> Floats:
    """The reward of the suite `tcas-v2` in each encounter."""
    pilots = [rule, population_of([kind])]
    table = evaluate(pilots, SCORED, seed, config="cockpit", encounters=encounters).table
    return np.asarray(table["utility_0"] - NMAC_PENALTY * table["nmac"])


def _scores(rewards: Floats, gains: Floats) -> list[str]:
    return [
        f"{rewards.mean():,.0f}",
        figure(statistics.mean(gains), "z,.0f") if gains.any() else "0",
    ]


if __name__ == "__main__":
    print_model_tables(__doc__, (responses, risks, contrary, levels, worth))
