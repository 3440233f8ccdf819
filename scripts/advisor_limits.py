"""Prints the limits of the advisor `ppo` of `advisor-v1`, and a control's score on that suite.

python scripts/advisor_limits.py cor_v1.txt
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from advisor_controls import away
from doc_tables import print_table

from tcas_agents import IgnoringPilot, ObedientPilot
from tcas_env import Config, Model, benchmark, evaluate
from tcas_env.advisors import decode_tracks
from tcas_env.arrays import Floats, Floats32, Ints
from tcas_env.cli.console import figure
from tcas_env.harness.results import Results
from tcas_env.harness.risk_ratio import paired_ratio
from tcas_env.model.streams import uniforms
from tcas_env.policies.traits import RESPONSE_RATES
from tcas_env.sources import Encounters, MixedTraffic

SEED, EPISODES, CONFLICTS = 1, 50_000, 2_000
ADVISORS = ("tcas-ii", "ppo")
LATER_S, SAME_SENSE_S = 90, 2


class SometimesResponds:
    """Obeys with the measured probability for its first advisory's sense, or else ignores TCAS."""

    thread_safe = True

    def __init__(self) -> None:
        model = Model(Config.preset("sequential"))
        self._obedient, self._ignoring = ObedientPilot(model), IgnoringPilot(model)

    def initial_state(self, count: int) -> Floats:
        return np.full(count, np.nan)

    def act(self, observations: Floats32, responds: Floats, seeds: Any) -> tuple[Floats, Floats]:
        is_up = Model.decode(observations)["advisory_sense"] > 0
        rates = np.where(is_up, RESPONSE_RATES["climb"], RESPONSE_RATES["descend"])
        drawn = uniforms(seeds, 1)[:, 0] < rates
        responds = np.where(np.isnan(responds), drawn, responds)
        actions = (pilot.act(observations, seeds) for pilot in (self._obedient, self._ignoring))
        return np.where(responds[:, None] == 1, *actions), responds


class ProlongedConflicts:
    """Conflicts of `mixed-traffic` that go on for `LATER_S` after the aircraft pass."""

    name = "prolonged-conflicts"

    def draw(self, keys: Any, episodes: Any) -> Encounters:
        encounters = MixedTraffic(conflicts=True).draw(keys, episodes)
        return replace(encounters, closest_s=encounters.closest_s + LATER_S)


def always_alerts(observations: Floats32) -> Ints:
    """Advises away from the intruder in the first second of every encounter, and keeps that."""
    return away(decode_tracks(observations))


def runs(pilots: Any, episodes: int, encounters: Any) -> list[Results]:
    options: dict[str, Any] = {"config": "sequential", "encounters": encounters}
    return [evaluate(pilots, episodes, SEED, advisor=each, **options) for each in ADVISORS]


def advisories_of(results: Results) -> pd.DataFrame:
    return results.events.query("kind == 'advisory'")


def climb_or_descend_share(results: Results) -> float:
    """The weighted share of aircraft that are told to climb or descend."""
    told = advisories_of(results).query("least_rate_fps > 0").drop_duplicates(["episode", "seat"])
    weights = results.table["weight"].to_numpy()
    return float(weights[told["episode"]].sum() / (2 * weights.sum()))


def standing_share(results: Results) -> float:
    """Of the advised aircraft that pass safely, the share whose advisory stands at the end."""
    last = advisories_of(results).drop_duplicates(["episode", "seat"], keep="last")
    has_passed = ~results.table["nmac"].to_numpy()[last["episode"]]
    return float((last["sense"][has_passed] != 0).mean())


def same_sense_s(results: Results) -> Floats:
    """For each episode, the seconds in which both aircraft have advisories of the same sense."""
    durations_s = results.table["duration_s"].to_numpy()
    senses = np.zeros((len(durations_s), 2, int(durations_s.max())))
    for event in advisories_of(results).itertuples():
        span = slice(int(event.time_s), int(durations_s[event.episode]))
        senses[event.episode, event.seat, span] = event.sense
    return np.asarray((senses.prod(axis=1) > 0).sum(axis=1), float)


def limits(model: str) -> Iterator[list[str]]:
    yield ["Figure", "Encounters", *(f"`{name}`" for name in ADVISORS)]
    for label, encounters in (("`cor_v1.txt`", model), ("`mixed-traffic`", "mixed-traffic")):
        flown = runs(SometimesResponds(), EPISODES, encounters)
        theirs, ours = (each.table["nmac"].to_numpy() for each in flown)
        ratio = paired_ratio(ours, theirs, flown[0].table["weight"].to_numpy())
        yield ["NMAC ratio", label, "1", figure(ratio, ".2f")]
        shares = (f"{climb_or_descend_share(each):.1%}" for each in flown)
        yield ["Aircraft told to climb or descend", label, *shares]

    flown, label = runs(SometimesResponds(), CONFLICTS, MixedTraffic(conflicts=True)), "Conflicts"
    shares = (f"{each.summary()['reversal_rate']['mean']:.1%}" for each in flown)
    yield ["Advised aircraft that get a reversal", label, *shares]
    cells = (
        f"{(each > SAME_SENSE_S).sum()}, at most {each.max():.0f} s"
        for each in map(same_sense_s, flown)
    )
    yield [
        f"Encounters with the same sense in both aircraft for over {SAME_SENSE_S} s",
        label,
        *cells,
    ]
    flown = runs(SometimesResponds(), CONFLICTS, ProlongedConflicts())
    shares = (f"{standing_share(each):.1%}" for each in flown)
    yield [f"Advised aircraft that are not cleared {LATER_S} s after they pass", label, *shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", help="the path of cor_v1.txt")
    print_table(limits(f"{parser.parse_args().model},importance=true"))
    score = benchmark(always_alerts, suite="advisor-v1").summary()["score"]
    print(f"An advisor that always alerts scores {figure(score, '+.1f')} on advisor-v1.")


if __name__ == "__main__":
    main()
