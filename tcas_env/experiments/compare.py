"""`compare`: runs several pilots, or several advisors, on the same encounters and noise."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import itemgetter
from typing import Any, cast

import numpy as np
import pandas as pd

from tcas_env.arrays import Floats
from tcas_env.config import ConfigLike, as_config
from tcas_env.engine.world import AdvisorsLike
from tcas_env.errors import InputError, require_known
from tcas_env.experiments import storage
from tcas_env.experiments.safety import limits_of, safety_of, unmeasured_ratios
from tcas_env.harness import statistics
from tcas_env.harness.caveats import Caveat, gathered
from tcas_env.harness.evaluate import episodes_to_fly
from tcas_env.harness.execution import Execution, Progress
from tcas_env.harness.results import Results
from tcas_env.harness.run import Run, Setup
from tcas_env.harness.seat_figures import own_nmacs
from tcas_env.harness.statistics import Estimate
from tcas_env.harness.summary import aircraft_of, alerts_of, deviations_of, series_of, utilities_of
from tcas_env.names import HEAD_ON
from tcas_env.policies import plugins
from tcas_env.policies.advisors import default_advisor
from tcas_env.policies.mixes import PartnersLike
from tcas_env.policies.pilots import PilotLike
from tcas_env.sources import SourceLike, for_aircraft


@dataclass(frozen=True)
class Comparison:
    """The results of `compare`. Each pilot or advisor that was compared is an entry."""

    compared: str
    """What differs between the entries: `pilots` or `advisors`."""
    results: dict[str, Results]
    """Each entry's results, by name. The first is the baseline, and the compared seat is 0."""
    cross_play: dict[str, dict[str, Results]] = field(default_factory=dict)
    """With `cross_play=True`: the results by the pilot in seat 0, then by its partner."""
    twins: frozenset[str] = frozenset()
    """The names of the entries that are the same policy as the baseline."""
    notes: tuple[str, ...] = ()
    """Warnings about the whole comparison, such as that some entries are unfinished."""

    def differences(self) -> dict[str, dict[str, Estimate]]:
        """Each later entry minus the first, paired by episode."""
        (_, baseline), *others = self.results.items()
        alerts = self.compared == "advisors"
        return {
            name: difference(each.table, baseline.table, alerts=alerts, twins=name in self.twins)
            for name, each in others
        }

    def safety(self) -> dict[str, Any]:
        """Each entry's risks, alerts and advisories. It needs `risk_ratio=True`."""
        if not self.has_risk_ratio:
            raise InputError("This comparison has no risks. Call compare with risk_ratio=True.")
        return deepcopy(self._safety)

    @cached_property
    def _safety(self) -> dict[str, Any]:
        first, baseline = next(iter(self.results.items()))
        return {
            name: safety_of(each, baseline, twins=name in {first, *self.twins})
            for name, each in self.results.items()
        }

    @property
    def has_risk_ratio(self) -> bool:
        return bool(next(iter(self.results.values())).manifest["risk_ratio"])

    def matrix(self, figure: str = "utility") -> pd.DataFrame:
        """The cross-play means of `utility` (of the row's pilot), `welfare_ft` or `nmac_rate`."""
        if not self.cross_play:
            raise InputError("This comparison has no matrix. Call compare with cross_play=True.")
        require_known(figure, headline(next(iter(self.results.values()))), "a figure of the matrix")
        means = {
            pilot: {partner: headline(each)[figure]["mean"] for partner, each in row.items()}
            for pilot, row in self.cross_play.items()
        }
        return pd.DataFrame.from_dict(means, orient="index").rename_axis(
            index="pilot", columns="partner"
        )

    def warnings(self) -> list[str]:
        """The warnings about the results. Each names the entries that it applies to."""
        runs = {name: each.caveats() for name, each in self.results.items()}
        (_, baseline), *others = self.results.items()
        for name, each in others:
            runs[name] += [] if name in self.twins else coincidence(each, baseline)
        for name, row in self.cross_play.items():
            for partner, each in row.items():
                if each is not self.results[name]:
                    runs[f"{name} beside {partner}"] = each.caveats()
        warnings = [*self.notes, *gathered(runs)]
        if self.has_risk_ratio:
            warnings += [*limits_of(baseline), *unmeasured_ratios(self._safety)]
        return warnings

    def summary(self) -> dict[str, Any]:
        """The results as a dictionary: what `tcas compare --json` prints."""
        summary: dict[str, Any] = {
            self.compared: {name: each.summary() for name, each in self.results.items()},
            "differences": self.differences(),
        }
        if self.has_risk_ratio:
            summary["safety"] = self.safety()
        if self.cross_play:
            summary["cross_play"] = {
                pilot: {partner: headline(each) for partner, each in row.items()}
                for pilot, row in self.cross_play.items()
            }
        return summary | {"warnings": self.warnings()}


def compare(
    pilots: PilotLike | Sequence[PilotLike] | Mapping[str, PilotLike],
    episodes: int | None = None,
    seed: int = 0,
    *,
    partner: PartnersLike | None = None,
    advisors: Sequence[AdvisorsLike] | Mapping[str, AdvisorsLike] | None = None,
    advisor: AdvisorsLike = None,
    cross_play: bool = False,
    risk_ratio: bool = False,
    config: ConfigLike = None,
    encounters: SourceLike = HEAD_ON,
    out: storage.Folder | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Comparison:
    """Runs several pilots, or one pilot under several advisors, on the same episodes.

    The arguments that are not listed here are the same as in `evaluate`.

    Args:
        pilots: The pilots to compare in seat 0, as a list or a mapping from names. The first is
            the baseline. With `advisors`, give one pilot.
        partner: The pilot of the other seats. By default, each pilot is its own partner.
        advisors: The advisors to compare, as a list or a mapping from names. One that is a list
            itself, or has the form "A and B", gives each seat its own advisor.
        cross_play: Whether to also run each pilot with every other pilot as its partner.
        risk_ratio: Whether to run each episode without TCAS too, for `Comparison.safety`.
        out: A folder in which to store each run as it ends. Repeat the call to resume.
    """
    source, named = for_aircraft(encounters, as_config(config).aircraft), _named(pilots)
    default = default_advisor(as_config(config))
    logics = {"": advisor} if advisors is None else _named(advisors, default)
    if advisors is not None and (len(named) != 1 or advisor is not None or cross_play):
        raise InputError(
            "Advisors are compared with one pilot, no other advisor and no cross-play."
        )
    if max(len(named), len(logics)) < 2:
        raise InputError("A comparison needs at least two pilots, or one pilot and two advisors.")
    shared = Setup((), partner, seed, config, source, advisor)
    # Build every run first, so that a mistake in any entry is reported before anything runs.
    built = {
        logic_name or name: replace(
            shared, pilot=pilot, partner=pilot if partner is None else partner, advisor=logic
        ).run(risk_ratio=risk_ratio)
        for name, pilot in named.items()
        for logic_name, logic in logics.items()
    }
    keys = {name: f"entry-{number}" for number, name in enumerate(built)}
    runs: dict[str, Callable[[], Run]] = {
        key: partial(built.__getitem__, name) for name, key in keys.items()
    }
    compared, entries = ("pilots", named) if advisors is None else ("advisors", logics)
    first = next(iter(entries.values()))
    layout = {
        "compared": compared,
        "entries": keys,
        "cross_play": _cross_play(shared, named, keys, runs) if cross_play else {},
        "twins": [name for name, entry in entries.items() if _is_same(entry, first, default)],
    }
    plan = storage.Plan("comparison", {compared: list(keys)}, layout, runs)
    episodes = episodes_to_fly(source, episodes, meetings=as_config(config).meetings)
    with Execution(workers, None, scheduler, progress).connected() as execution:
        results = storage.fly(plan, episodes, execution, out)
    return cast("Comparison", comparison_of(plan.identity, layout, results))


def comparison_of(
    identity: Mapping[str, Any],
    layout: Mapping[str, Any],
    results: Mapping[str, Results],
    notes: tuple[str, ...] = (),
) -> Comparison | None:
    """Assembles the finished entries. None unless they are the baseline and at least one more."""
    entries = {name: results[key] for name, key in layout["entries"].items() if key in results}
    if len(entries) < 2 or next(iter(layout["entries"])) not in entries:
        return None
    matrix = {
        name: {partner: results[key] for partner, key in row.items()}
        for name, row in ({} if notes else layout["cross_play"]).items()
    }
    return Comparison(layout["compared"], entries, matrix, frozenset(layout["twins"]), notes)


def difference(
    table: pd.DataFrame,
    baseline: pd.DataFrame,
    *,
    alerts: bool = False,
    twins: bool = False,
    seats: Sequence[int] = (0,),
) -> dict[str, Estimate]:
    """The paired differences between two tables of the same episodes. Utility is that of `seats`.

    `twins` means that both come from the same policy, so their rates differ by exactly zero.
    """
    series = series_of(baseline)

    def change(of: Callable[[pd.DataFrame], Any]) -> tuple[Floats, Floats]:
        return series.means(1.0 * np.asarray(of(table)) - np.asarray(of(baseline))), series.weights

    events: dict[str, Any] = {"nmac_rate": itemgetter("nmac")}
    if alerts:
        events["alert_rate"] = alerts_of
    if aircraft_of(table) > 2:
        events[f"nmac_rate_{seats[0]}"] = partial(own_nmacs, seat=seats[0])
    rates = {name: statistics.net_rate(*change(of)) for name, of in events.items()}
    deviation = {}
    if alerts and "deviation_ft_0" in table:
        deviation["deviation_ft"] = statistics.mean(*change(deviations_of))
    if twins and table.equals(baseline):
        rates = {name: Estimate(mean=0.0, low=0.0, high=0.0) for name in rates}
    return {
        "welfare_ft": statistics.mean(*change(itemgetter("welfare_ft"))),
        **rates,
        **deviation,
        "utility": statistics.mean(*change(partial(utilities_of, seats=seats))),
    }


def end_alike(results: Results, other: Results) -> bool:
    """Whether every episode has the same outcome in both runs."""
    columns = ["welfare_ft", "utility_0"]
    return bool(results.table[columns].equals(other.table[columns]))


def coincidence(results: Results, baseline: Results) -> list[Caveat]:
    """A warning if every episode of two policies has the same outcome, or else nothing."""
    if not end_alike(results, baseline):
        return []
    text = (
        f"All {len(baseline.table):,} episodes ended as the baseline's did, so the differences in "
        "welfare and utility have intervals of zero width. The two may differ in rarer episodes."
    )
    return [Caveat("coincidence", text)]


def headline(results: Results) -> dict[str, Estimate]:
    """Welfare, the NMAC rate and the utility of seat 0. With more aircraft, also its own rate."""
    summary = results.summary()
    figures = {
        "welfare_ft": summary["welfare_ft"],
        "nmac_rate": summary["nmac_rate"],
        "utility": summary["utility"]["pilot_0"],
    }
    if "by_seat" in summary:
        figures["nmac_rate_0"] = summary["by_seat"]["pilot_0"]["nmac_rate"]
    return figures


def _cross_play(
    shared: Setup, pilots: dict[str, Any], keys: dict[str, str], runs: dict[str, Callable[[], Run]]
) -> dict[str, dict[str, str]]:
    """The key of each pair's run. Those that are not entries are added to `runs`."""
    partner, partners = shared.partner, dict(pilots)
    if partner is not None and partner not in pilots.values():
        partners[_unused(plugins.name_of(partner), partners)] = partner
    matrix: dict[str, dict[str, str]] = {name: {} for name in pilots}
    for name, pilot in pilots.items():
        for number, (other_name, other) in enumerate(partners.items()):
            key = keys[name]
            if other != (pilot if partner is None else partner):
                key += f"-beside-{number}"
                runs[key] = replace(shared, pilot=pilot, partner=other).run
            matrix[name][other_name] = key
    return matrix


def _is_same(entry: Any, other: Any, default: str) -> bool:
    first, second = (default if each is None else each for each in (entry, other))
    return first is second or (isinstance(first, str) and first == second)


def _named(entries: Any, default: str = "None") -> dict[str, Any]:
    if isinstance(entries, Mapping):
        return {str(name): entry for name, entry in entries.items()}
    named: dict[str, Any] = {}
    for entry in entries if isinstance(entries, list | tuple) else [entries]:
        named[_unused(default if entry is None else plugins.name_of(entry), named)] = entry
    return named


def _unused(name: str, taken: Mapping[str, Any]) -> str:
    numbered = (f"{name} #{number}" for number in range(2, len(taken) + 2))
    return next(each for each in (name, *numbered) if each not in taken)
