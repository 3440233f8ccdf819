"""Checks for anything that makes a result unreliable. Findings become a summary's `warnings`.

A check takes a run's summary and its manifest, and yields caveats. Add a new one to `_CHECKS`.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from tcas_env.harness.migrations import OUTDATED
from tcas_env.specs import split_seats

Facts: TypeAlias = Mapping[str, Any]

HIGH_FALLBACK_SHARE = 0.15  # three times that of the default settings
LOW_TRUNCATED_RATE, HIGH_TRUNCATED_RATE = 0.001, 0.01
FEW_EFFECTIVE_EPISODES = 200
TOO_NARROW = 1.5  # the factor by which NMACs not yet seen would widen the interval of utility
NEGLIGIBLE_PASSES = 100
HIGH_LATE_RISK = 0.1

PRIVILEGED = "A privileged pilot was used: it read the simulator's true state."
# scripts/advisor_limits.py and scripts/leaderboard.py measure what these three state.
PPO_ADVISOR = (
    "The advisor ppo is only a baseline. With pilots who respond as often as real ones do, it has "
    "about the same risk as tcas-ii. It gives more Climb and Descend advisories, often does not "
    "clear them, does not reverse them, and can send both aircraft the same way. See "
    "docs/earlier.md."
)
COCKPIT_PPO = (
    "The advisor ppo is only a baseline. It fails the check safe_for_all of advisor-v2: from "
    "18,000 to 29,000 ft, it has more NMACs than tcas-ii. See docs/advisor-results.md."
)
ADVISOR_V1 = (
    "A high score on advisor-v1 does not show that a logic is good. The scenario all-angles "
    "decides the score, and an advisor that alerts in every encounter scores nearly as much as "
    "ppo. See docs/earlier.md."
)


class Caveat(NamedTuple):
    """A warning. If several runs have one of the same `kind`, the greatest `size` is shown."""

    kind: str
    text: str
    size: float = 0.0


def caveats_of(summary: Facts, manifest: Facts) -> list[Caveat]:
    """All the caveats of one run. With an empty manifest, only those that its rows show."""
    return [caveat for check in _CHECKS for caveat in check(summary, manifest)]


def sentences(caveats: Iterable[Caveat]) -> list[str]:
    return [caveat.text for caveat in caveats]


def gathered(runs: Mapping[str, Iterable[Caveat]]) -> list[str]:
    """Merges the caveats of several runs, keyed by label, into one warning for each kind."""
    kinds: dict[str, dict[str, Caveat]] = {}
    for label, caveats in runs.items():
        for caveat in caveats:
            kinds.setdefault(caveat.kind, {})[label] = caveat
    return [_one_for_all(found, len(runs)) for found in kinds.values()]


def uneven_passes(source: str, count: int, episodes: int) -> str | None:
    """A warning if `episodes` does not cover a file's `count` encounters equally often."""
    passes, extra = divmod(episodes, count)
    if not extra or passes >= NEGLIGIBLE_PASSES:
        return None
    effect = "count more than the rest" if passes else "are the only ones used"
    return (
        f"{source} has {count:,} encounters, and with {episodes:,} episodes the first "
        f"{extra:,} {effect}. For figures of the whole file, run a multiple of {count:,}."
    )


def unfinished(run: str, missing: int, episodes: int) -> str:
    return (
        f"{run} lacks {missing:,} of its {episodes:,} episodes. Run its command again to finish it."
    )


def nmac_cost(summary: Facts, manifest: Facts) -> float:
    """The utility that an NMAC takes from a pilot, compared with the run's mean welfare."""
    weights, welfare_ft = manifest["settings"]["utility"], summary["welfare_ft"]["mean"] or 0.0
    return float(weights["safety"] * math.log1p(welfare_ft / weights["delta_ft"]))


def _one_for_all(found: Mapping[str, Caveat], runs: int) -> str:
    label, worst = max(found.items(), key=lambda item: item[1].size)
    if len(found) == runs and len(set(found.values())) == 1:
        return worst.text
    others = [each for each in found if each != label]
    if not others:
        return f"For {label}: {worst.text}"
    listed = " and ".join(others) if len(others) <= 2 else f"{len(others)} more of the {runs} runs"
    return f"For {label} (and likewise {listed}): {worst.text}"


def _from_manifest(summary: Facts, manifest: Facts) -> Iterator[Caveat]:
    for text in manifest.get("warnings", ()):
        yield Caveat(text, text)
    if manifest.get("privileged"):
        yield Caveat("privileged", PRIVILEGED)
    advisors = [name.strip(", ").lower() for name in split_seats(manifest.get("advisor", ""))]
    is_cockpit = manifest.get("settings", {}).get("sight", {}).get("kind") == "cockpit"
    if "ppo" in advisors:
        yield Caveat("ppo", COCKPIT_PPO if is_cockpit else PPO_ADVISOR)
    if count := manifest.get("outdated_episodes"):
        yield Caveat("outdated", OUTDATED.format(count), count)
    count = manifest.get("encounters_count")
    if count and (text := uneven_passes(manifest["encounters"], count, manifest["episodes"])):
        yield Caveat("passes", text)


def _fallbacks(summary: Facts, manifest: Facts) -> Iterator[Caveat]:
    share = summary["fallback_share"]["mean"] or 0
    if share > HIGH_FALLBACK_SHARE:
        text = (
            f"{share:.0%} of the worlds that the pilots imagined were fallbacks, which do not "
            "produce the advisory that the pilot received. So the figures partly reflect pilots "
            "who cannot explain their advisories. Either the advisor is not the one that they "
            "assume, or they need more `tries` at this noise level."
        )
        yield Caveat("fallbacks", text, share)


def _truncation(summary: Facts, manifest: Facts) -> Iterator[Caveat]:
    """Warns if truncation is common, or could hide more NMACs than the rate's interval allows."""
    share, nmac = summary["truncated_rate"]["mean"], summary["nmac_rate"]
    if (share or 0) < LOW_TRUNCATED_RATE:
        return
    if share > min(HIGH_TRUNCATED_RATE, nmac["high"] - nmac["mean"]):
        text = (
            f"{100 * share:.3g}% of the episodes were truncated before the aircraft had passed. "
            "They are scored on the least distance so far, so welfare and utility may be too high "
            "and the NMAC rate too low. Increase separation.overtime_s to let them finish."
        )
        yield Caveat("truncated", text, share)


def _early_endings(summary: Facts, manifest: Facts) -> Iterator[Caveat]:
    ending = manifest.get("settings", {}).get("separation", {}).get("ending")
    if "by_seat" in summary and summary["nmacs"] and ending == "passed":
        text = (
            "With separation.ending=passed, the first NMAC ends the encounter for all aircraft. "
            "The others are scored on their least distance so far, so the figures for each seat "
            "are too good. Use separation.ending=cleared."
        )
        yield Caveat("early endings", text)


def _extrapolation(summary: Facts, manifest: Facts) -> Iterator[Caveat]:
    if count := summary.get("extrapolated_nmacs"):
        text = (
            f"NMACs after the end of a track: {count:,}. They are extrapolated, so the NMAC rate "
            "and the risk ratio leave them out. Welfare and utility do not. If the tracks are "
            "meant to continue, give the encounters the option extrapolate=true."
        )
        yield Caveat("extrapolated", text, count)


def _uneven_weights(summary: Facts, manifest: Facts) -> Iterator[Caveat]:
    effective, episodes = summary["effective_episodes"], summary["episodes"]
    if effective < min(FEW_EFFECTIVE_EPISODES, episodes / 2):
        text = (
            f"The weights are so uneven that {episodes:,} episodes have an effective sample size "
            f"of {effective:,.0f}, and the intervals may be too narrow. Run more episodes."
        )
        yield Caveat("weights", text, -effective)


def _few_nmacs(summary: Facts, manifest: Facts) -> Iterator[Caveat]:
    """Student's t interval for utility is symmetric, so it misses the skew from rare NMACs."""
    nmac, utilities = summary["nmac_rate"], summary["utility"].values()
    if "settings" not in manifest or any(each["low"] is None for each in utilities):
        return
    cost = nmac_cost(summary, manifest)
    above, below = nmac["high"] - nmac["mean"], nmac["mean"] - nmac["low"]
    unseen = cost * math.sqrt(max(above**2 - below**2, 0))
    stated = min(each["mean"] - each["low"] for each in utilities)
    if (needed := math.hypot(stated, unseen)) > TOO_NARROW * stated:
        text = (
            f"There are too few NMACs ({summary['nmacs']:,}), so the confidence interval of "
            f"utility is too narrow. Each costs about {cost:,.0f}, and the true mean could be "
            f"lower by {needed:,.1f}. Run more episodes."
        )
        yield Caveat("utility", text, needed - stated)


def _late_starts(summary: Facts, manifest: Facts) -> Iterator[Caveat]:
    if (share := summary.get("late_start_risk", {}).get("mean") or 0) > HIGH_LATE_RISK:
        text = (
            f"{summary['late_start_rate']['mean']:.2%} of the encounters start inside the alert "
            f"thresholds or in an NMAC, and they hold {share:.0%} of the risk. The logic had less "
            "than its usual time in those. An encounter model starts its flights earlier with an "
            "option such as earlier_s=60."
        )
        yield Caveat("late starts", text, share)


_CHECKS = (
    _from_manifest,
    _fallbacks,
    _truncation,
    _early_endings,
    _extrapolation,
    _uneven_weights,
    _few_nmacs,
    _late_starts,
)
