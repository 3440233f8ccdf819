"""Measures what importance sampling gains on an encounter model, and how its intervals cover.

python scripts/check_importance.py cor_v1.txt
"""

import argparse

import numpy as np
import pandas as pd

from tcas_env import evaluate
from tcas_env.harness.summary import summarize

EPISODES, SEED = 1_000_000, 1
RUN_SIZES = (2_000, 10_000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", help="the file of an encounter model")
    source = f"{parser.parse_args().model},importance=true"
    table = evaluate("obedient", EPISODES, SEED, encounters=source, risk_ratio=True).table

    weight, unaided = table["weight"], table["nmac_without_tcas"]
    share = np.average(unaided, weights=weight)
    gain = share * (1 - share) / np.mean((weight * (unaided - share)) ** 2)
    print(f"NMACs without TCAS: {unaided.mean():.0%} of the encounters, {share:.3%} by weight")
    print(f"Variance of plain sampling over that of importance sampling: {gain:.0f}")
    print(f"Effective sample size: {weight.mean() ** 2 / np.mean(weight**2):.0%}")

    for size in RUN_SIZES:
        runs = [summarize(table.iloc[first : first + size]) for first in range(0, EPISODES, size)]
        print(f"Coverage in {len(runs)} runs of {size:,}:")
        for name, value in figures(table).items():
            held = [run[name]["low"] <= value <= (run[name]["high"] or np.inf) for run in runs]
            print(f"  {name}: {np.mean(held):.0%}")


def figures(table: pd.DataFrame) -> dict[str, float]:
    """The long run's figures from their definitions, without the harness's statistics."""
    weight, nmac, unaided = table["weight"], table["nmac"], table["nmac_without_tcas"]
    risk = weight[unaided].sum()
    return {
        "risk_ratio": weight[nmac].sum() / risk,
        "risk_ratio_unresolved": weight[nmac & unaided].sum() / risk,
        "risk_ratio_induced": weight[nmac & ~unaided].sum() / risk,
        "nmac_rate": weight[nmac].sum() / weight.sum(),
        "nmac_rate_without_tcas": risk / weight.sum(),
    }


if __name__ == "__main__":
    main()
