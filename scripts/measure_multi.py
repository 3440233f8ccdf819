"""Prints the tables of several aircraft in docs/cockpit-results.md.

python scripts/measure_multi.py [SOURCE ...]
"""

from argparse import ArgumentParser
from collections.abc import Iterator

import numpy as np
from doc_tables import parse_with_names, print_table

from tcas_env import Config, evaluate
from tcas_env.cli.console import figure
from tcas_env.harness.risk_ratio import paired_ratio
from tcas_env.harness.summary import of_seats

EPISODES, SEED = 6_000, 0
AIRCRAFT = {"converging": (2, 3, 4, 8), "layers": (3, 4, 8)}
PILOTS = ("obedient", "population", "level-2")


def rows(source: str) -> Iterator[list[str]]:
    yield ["Aircraft", "Pilots", "Risk ratio", "Level-off", "Bystander", "Rules"]
    for aircraft in AIRCRAFT[source]:
        config = Config.preset("cockpit").updated({"aircraft": aircraft})
        for pilot in PILOTS:
            yield [str(aircraft), f"`{pilot}`", *_figures(pilot, config, source)]


def _figures(pilot: str, config: Config, source: str) -> list[str]:
    results = evaluate(pilot, EPISODES, SEED, config=config, encounters=source, risk_ratio=True)
    table, risk = results.table, figure(results.summary()["risk_ratio"], ".3f")
    if config.aircraft == 2:
        return [risk, "", "", ""]
    plain = config.updated({"tcas_ii.multi_threat": False})
    others = evaluate(pilot, EPISODES, SEED, config=plain, encounters=source).table
    ratio = paired_ratio(table["nmac"].to_numpy(), others["nmac"].to_numpy(), np.ones(EPISODES))
    return [
        risk,
        f"{(of_seats(table, 'level_offs').to_numpy() > 0).mean():.0%}",
        f"{table['bystander_nmac'].mean():.2%}",
        figure(ratio, ".2f"),
    ]


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    for name in parse_with_names(parser, "source", AIRCRAFT).names:
        print_table(rows(name))
