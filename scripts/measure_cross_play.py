"""Prints how the baselines of `tcas-v2` do with their own seed, with another, and with level 2.

python scripts/measure_cross_play.py
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from doc_tables import baseline_files, print_table

from tcas_env import evaluate, scenarios
from tcas_env.cli.console import figure
from tcas_env.experiments.intervals import Sample, Side, mean_of
from tcas_env.harness.caveats import nmac_cost
from tcas_env.harness.statistics import mapped

EPISODES, SEED = 10_000, 1
SCENARIO = next(each for each in scenarios("tcas-v2") if each.name == "self-play")


def cells(pairs: list[tuple[Any, Any]]) -> list[str]:
    """The first seat's utility and the NMAC rate, over the pairs and the encounters."""
    options = {"config": SCENARIO.config, "encounters": SCENARIO.encounters}
    runs = [evaluate(pair, EPISODES, SEED, **options) for pair in pairs]
    utilities, nmacs = (np.array([run.table[key] for run in runs]) for key in ("utility_0", "nmac"))
    cost, weights = nmac_cost(runs[0].summary(), runs[0].manifest), np.ones(EPISODES)
    utility = mean_of([Sample(Side(utilities, nmacs), None, weights, cost)])
    lost = mean_of([Sample(Side(-1.0 * nmacs, nmacs), None, weights, 1.0)])
    nmac = mapped(lost, lambda rate: max(-rate, 0.0))
    return [figure(utility, ".1f"), figure(nmac, ".2%")]


def rows() -> Iterator[list[str]]:
    yield ["Pilot", "Partner", "Utility", "NMAC rate"]
    for partner in ("obedient", "level-2"):
        yield ["`obedient`", f"`{partner}`", *cells([("obedient", partner)])]
    for method in ("self-play", "memory"):
        seeds = baseline_files("tcas-v2", method)
        partners: dict[str, list[Any]] = {
            "Itself": seeds,
            "Another seed": [*seeds[1:], seeds[0]],
            "`level-2`": ["level-2"] * len(seeds),
        }
        for label, others in partners.items():
            yield [f"`{method}`", label, *cells(list(zip(seeds, others, strict=True)))]


if __name__ == "__main__":
    print_table(rows())
