"""Finds each rule and reference of the suite tcas-v3, and writes their gap into the package.

python scripts/freeze_tcas_v3.py [SPLIT/SCENARIO ...]

Never run it once the suite is released, because that would change every score.
"""

import argparse
import json
import math
import zlib
from dataclasses import replace
from typing import Any

from doc_tables import parse_with_names

from tcas_env.arrays import Floats
from tcas_env.experiments.scenario import Scenario
from tcas_env.experiments.suite_names import FIRST_EVALUATION_SEED, episodes_in
from tcas_env.experiments.tcas_v3 import SCALES, UNSCALED
from tcas_env.harness.evaluate import execute
from tcas_env.harness.execution import Execution

MULTIPLES = [f"eager,multiple={multiple}" for multiple in (1, 1.5, 3)]
REFERENCES = ("planner", "reference")
CHOOSING, MEASURING = 5_000, 20_000  # episodes, which are apart so that the gain is unbiased
FIRST_SEED = 3 * FIRST_EVALUATION_SEED  # reserved, and no scenario's own


def rewards(scenario: Scenario, pilot: str, episodes: int) -> Floats:
    """The mean reward in each series."""
    results = execute(scenario.run(pilot), episodes, Execution(1, CHOOSING))
    paid = scenario.pay(results) - scenario.nmac_penalty * scenario.nmacs(results.table)
    return paid.reshape(-1, scenario.series_length).mean(axis=1)  # type: ignore[no-any-return]


def error_of(values: Floats) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))


def scale_of(scenario: Scenario) -> dict[str, Any]:
    """The rule is `eager`, unless another multiple beats it by two standard errors."""
    eager = rewards(scenario, "eager", CHOOSING)
    gaps = {each: rewards(scenario, each, CHOOSING) - eager for each in MULTIPLES}
    better = {each: gap.mean() for each, gap in gaps.items() if gap.mean() > 2 * error_of(gap)}
    rule = max(better, key=better.__getitem__, default="eager")
    reference = max(REFERENCES, key=lambda each: rewards(scenario, each, CHOOSING).mean())

    fresh = replace(scenario, seed=scenario.seed + 1)
    gains = rewards(fresh, reference, MEASURING) - rewards(fresh, rule, MEASURING)
    error = error_of(gains) * math.sqrt(MEASURING / episodes_in("tcas-v3"))
    return {
        "rule": rule,
        "reference": reference,
        "gain": round(gains.mean()),
        "standard_errors": round(float(gains.mean()) / error, 1),  # at the default size
    }


def main() -> None:
    known = {f"{split}/{each.name}": each for split, own in UNSCALED.items() for each in own}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for key in parse_with_names(parser, "scenario", known).names:
        found = scale_of(replace(known[key], seed=FIRST_SEED + 2 * zlib.crc32(key.encode())))
        frozen = json.loads(SCALES.read_text())
        frozen.setdefault(key.partition("/")[0], {})[known[key].name] = found
        SCALES.write_text(json.dumps(frozen, indent=2) + "\n")
        print(key, found, flush=True)


if __name__ == "__main__":
    main()
