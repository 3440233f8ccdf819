"""`compare`: pilots, or advisors, on the same encounters and noise."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from os import PathLike, fspath
from typing import Any

import pandas as pd

from tcas_env import plugins
from tcas_env.advisors import BUILT_IN, AdvisorLike
from tcas_env.config import Config
from tcas_env.envs.simulation import World
from tcas_env.errors import InputError
from tcas_env.harness import statistics
from tcas_env.harness.cluster import connected
from tcas_env.harness.evaluate import evaluate
from tcas_env.harness.execution import Progress
from tcas_env.harness.results import Results
from tcas_env.harness.statistics import Estimate
from tcas_env.harness.summary import alerts_of, weights_of
from tcas_env.pilots import CheckedPilot, PilotLike
from tcas_env.sources import SourceLike, open_source


@dataclass(frozen=True)
class Comparison:
    """What `compare` returns."""

    compared: str
    """What differs between the entries: `pilots` or `advisors`."""
    results: dict[str, Results]
    """Each entry's results, by name. The first is the baseline, and the compared seat is 0."""
    cross_play: dict[str, dict[str, Results]] = field(default_factory=dict)
    """If asked for: the results of each pilot in seat 0, by its partner in seat 1."""

    def differences(self) -> dict[str, dict[str, Estimate]]:
        """Each later entry minus the first, paired by episode."""
        (_, baseline), *others = self.results.items()
        alerts = self.compared == "advisors"
        return {
            name: difference(each.table, baseline.table, alerts=alerts) for name, each in others
        }

    def matrix(self, figure: str = "utility") -> pd.DataFrame:
        """The cross-play means of `utility` (the row's pilot's), `welfare_ft` or `nmac_rate`."""
        if not self.cross_play:
            raise InputError("This comparison has no matrix. Call compare with cross_play=True.")
        means = {
            pilot: {partner: headline(each)[figure]["mean"] for partner, each in row.items()}
            for pilot, row in self.cross_play.items()
        }
        return pd.DataFrame.from_dict(means, orient="index").rename_axis(
            index="pilot", columns="partner"
        )

    def summary(self) -> dict[str, Any]:
        """What `tcas compare --json` prints."""
        summary: dict[str, Any] = {
            self.compared: {name: each.summary() for name, each in self.results.items()},
            "differences": self.differences(),
        }
        if self.cross_play:
            summary["cross_play"] = {
                pilot: {partner: headline(each) for partner, each in row.items()}
                for pilot, row in self.cross_play.items()
            }
        return summary


def compare(
    pilots: PilotLike | Sequence[PilotLike] | Mapping[str, PilotLike],
    episodes: int | None = None,
    seed: int = 0,
    *,
    partner: PilotLike | None = None,
    advisors: Sequence[AdvisorLike] | Mapping[str, AdvisorLike] | None = None,
    advisor: AdvisorLike | None = None,
    cross_play: bool = False,
    config: Config | Mapping[str, Any] | str | None = None,
    encounters: SourceLike = "head-on",
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Comparison:
    """Flies several pilots, or one pilot under several `advisors`, through the same episodes.

    Each pilot flies seat 0, beside `partner` or else beside itself. `cross_play` also flies each
    beside every other. A mapping gives entries their names. The rest is as for `evaluate`.
    """
    source, named = open_source(encounters), _named(pilots)
    logics = {"": advisor} if advisors is None else _named(advisors)
    if advisors is not None and (len(named) != 1 or advisor is not None or cross_play):
        raise InputError(
            "Advisors are compared with one pilot, no other advisor and no cross-play."
        )
    if max(len(named), len(logics)) < 2:
        raise InputError("A comparison needs at least two pilots, or one pilot and two advisors.")
    for logic in logics.values():  # a mistake in the last entry should not cost the first one's run
        model = World.of(config, source, logic).model
        for pilot in named.values():
            CheckedPilot(pilot, model)

    with connected(scheduler) as client:
        fly = partial(
            evaluate,
            episodes=episodes,
            seed=seed,
            config=config,
            encounters=source,
            workers=workers,
            scheduler=client,
            progress=progress,
        )
        results = {
            logic_name or name: fly([pilot, pilot if partner is None else partner], advisor=logic)
            for name, pilot in named.items()
            for logic_name, logic in logics.items()
        }
        if advisors is not None:
            return Comparison("advisors", results)
        matrix = (
            _cross_play(partial(fly, advisor=advisor), named, partner, results)
            if cross_play
            else {}
        )
        return Comparison("pilots", results, matrix)


def difference(
    table: pd.DataFrame, baseline: pd.DataFrame, *, alerts: bool = False
) -> dict[str, Estimate]:
    """One result table minus another of the same episodes, with the utility of seat 0."""
    weights = weights_of(baseline)
    events = {"nmac_rate": (table["nmac"], baseline["nmac"])}
    if alerts:
        events["alert_rate"] = (alerts_of(table), alerts_of(baseline))
    rates = {name: statistics.rate_difference(*pair, weights) for name, pair in events.items()}
    if table.equals(baseline):  # one behaviour under two names: no unseen event can part them
        rates = {name: Estimate(mean=0.0, low=0.0, high=0.0) for name in rates}
    return {
        "welfare_ft": statistics.mean(table["welfare_ft"] - baseline["welfare_ft"], weights),
        **rates,
        "utility": statistics.mean(table["utility_0"] - baseline["utility_0"], weights),
    }


def headline(results: Results) -> dict[str, Estimate]:
    """Welfare, the NMAC rate and the utility of seat 0."""
    summary = results.summary()
    return {
        "welfare_ft": summary["welfare_ft"],
        "nmac_rate": summary["nmac_rate"],
        "utility": summary["utility"]["pilot_0"],
    }


def _cross_play(
    fly: Callable[..., Results],
    pilots: dict[str, Any],
    partner: PilotLike | None,
    flown: dict[str, Results],
) -> dict[str, dict[str, Results]]:
    partners = dict(pilots)
    if partner is not None and partner not in pilots.values():
        partners[_unused(_name(partner), partners)] = partner
    return {
        name: {
            other_name: flown[name]
            if other == (pilot if partner is None else partner)
            else fly([pilot, other])
            for other_name, other in partners.items()
        }
        for name, pilot in pilots.items()
    }


def _named(entries: Any) -> dict[str, Any]:
    if isinstance(entries, Mapping):
        return {str(name): entry for name, entry in entries.items()}
    named: dict[str, Any] = {}
    for entry in entries if isinstance(entries, list | tuple) else [entries]:
        named[_unused(_name(entry), named)] = entry
    return named


def _name(entry: Any) -> str:
    if entry is None:
        return BUILT_IN
    return fspath(entry) if isinstance(entry, str | PathLike) else plugins.name_of(entry)


def _unused(name: str, taken: Mapping[str, Any]) -> str:
    numbered = (f"{name} #{number}" for number in range(2, len(taken) + 2))
    return next(each for each in (name, *numbered) if each not in taken)
