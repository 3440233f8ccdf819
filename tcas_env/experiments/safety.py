"""The figures of a safety study, for a run that was also flown without TCAS.

docs/risk-ratio.md defines them. A figure is left out if the game does not record it.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tcas_env.arrays import Bools
from tcas_env.experiments import groups
from tcas_env.experiments.advisories import by_episode, changes_of, seconds_of
from tcas_env.harness import statistics
from tcas_env.harness.results import Results
from tcas_env.harness.risk_ratio import RiskRatio
from tcas_env.harness.statistics import Estimate
from tcas_env.harness.summary import alerts_of, series_of
from tcas_env.names import WORDS
from tcas_env.units import FT_PER_NM

SAFE_HORIZONTAL_FT, SAFE_VERTICAL_FT = FT_PER_NM, 750.0
"""An alert is a nuisance if, without TCAS, either miss would have been at least this."""
SHORT_WARNING_S = 5
WIDEST_INTERVAL = 5.0
"""A ratio's interval that is wider than this gets a warning."""

_TYPES = [each for each in WORDS if each not in ("Traffic", "Clear of conflict")]
_PARTS = ("risk_ratio", "risk_ratio_unresolved", "risk_ratio_induced")


def safety_of(results: Results, baseline: Results, *, twins: bool = False) -> dict[str, Any]:
    """One entry's figures. `twins` means that it is the same policy as the baseline."""
    table = results.table

    def risks(rows: Bools) -> dict[str, Any]:
        own = table[rows]
        series, nmacs = series_of(own), own["nmac"].to_numpy()
        parts, paired = (
            RiskRatio().add(nmacs, other.to_numpy(), series).figures()
            for other in (own["nmac_without_tcas"], baseline.table["nmac"][rows])
        )
        ratio = paired["risk_ratio"]
        if twins and table["nmac"].equals(baseline.table["nmac"]):
            ratio = Estimate(mean=1.0, low=1.0, high=1.0)
        return {"encounters": len(own), **{key: parts[key] for key in _PARTS}, "nmac_ratio": ratio}

    figures = risks(np.ones(len(table), np.bool_))
    figures["alert_rate"] = results.summary()["alert_rate"]
    if groups.ALTITUDE in table:
        figures["by_layer"] = {name: risks(rows) for name, rows in groups.by_layer(results).items()}
        figures |= _nuisances(table)
    figures["by_pilot"] = {name: risks(rows) for name, rows in groups.by_pilot(results).items()}
    return figures | (_advisories(results) if results.config.sequential else {})


def limits_of(results: Results) -> Iterator[str]:
    """Yields a warning for each part of the study that these encounters cannot give."""
    if groups.ALTITUDE not in results.table:
        yield "Altitude layers and nuisance alerts are measured only in the preset cockpit."
    elif len(layers := groups.by_layer(results)) == 1:
        yield (
            f"All of these encounters are in one layer, {next(iter(layers))}. The source "
            "mixed-traffic has every layer, and the harmless encounters that cause nuisance alerts."
        )


def unmeasured_ratios(safety: Mapping[str, Any]) -> Iterator[str]:
    """Yields a warning if `Comparison.safety` has ratios that rest on too few NMACs."""
    rows = [
        row
        for entry in safety.values()
        for row in (entry, *entry.get("by_layer", {}).values(), *entry["by_pilot"].values())
    ]
    ratios = [row[key] for row in rows for key in ("risk_ratio", "nmac_ratio")]
    if count := sum(map(_is_unmeasured, ratios)):
        yield (
            f"There are too few NMACs to measure {count} of the {len(ratios)} risk and NMAC "
            "ratios, counting those by layer and by pilot. Their intervals are undefined or more "
            f"than {WIDEST_INTERVAL:g} wide. Run more episodes."
        )


def _is_unmeasured(ratio: Estimate) -> bool:
    low, high = ratio["low"], ratio["high"]
    return low is None or high is None or high - low > WIDEST_INTERVAL


def _nuisances(table: pd.DataFrame) -> dict[str, Estimate]:
    series, alerts = series_of(table), alerts_of(table)
    is_wide = table["horizontal_miss_ft_without_tcas"] >= SAFE_HORIZONTAL_FT
    is_safe = is_wide | (table["vertical_miss_ft_without_tcas"] >= SAFE_VERTICAL_FT)
    nuisances = alerts & is_safe.to_numpy()
    return {
        "nuisance_rate": statistics.rate(series.means(nuisances), series.weights),
        "nuisance_share": statistics.rate(*series.shares(nuisances, alerts)),
    }


def _advisories(results: Results) -> dict[str, Any]:
    changes, series = changes_of(results), series_of(results.table)
    firsts = changes.drop_duplicates(["episode", "seat"])
    advised = by_episode(results, firsts, firsts["is_alert"])

    def share(events: pd.DataFrame, counted: pd.Series) -> Estimate:
        """The share of the advised aircraft. `events` has at most one counted row for each."""
        return statistics.rate(*series.shares(by_episode(results, events, counted), advised))

    seconds, alerts = (
        by_episode(results, changes, each) for each in (seconds_of(changes), changes["is_alert"])
    )
    warnings_s = _warnings_s(results, firsts)
    heard = changes.drop_duplicates(["episode", "seat", "words"])
    return {
        "advisory_s": statistics.mean(*series.shares(seconds, alerts)),
        "uncleared_share": share(changes, changes["is_last"] & changes["stands"]),
        "warning_s": statistics.mean(
            *series.shares(by_episode(results, firsts, warnings_s), advised)
        ),
        "short_warning_share": share(firsts, warnings_s < SHORT_WARNING_S),
        "by_type": {words: share(heard, heard["words"] == words) for words in _TYPES},
    }


def _warnings_s(results: Results, firsts: pd.DataFrame) -> pd.Series:
    """The time from an aircraft's first traffic advisory to its first advisory, or else 0."""
    events = results.events
    traffic_s = events[events["kind"] == "traffic"].groupby(["episode", "seat"])["time_s"].min()
    since_s = firsts.join(traffic_s.rename("traffic_s"), on=["episode", "seat"])["traffic_s"]
    return (firsts["time_s"] - since_s).fillna(0).clip(lower=0)
