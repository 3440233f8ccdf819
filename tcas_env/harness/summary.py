"""The summary statistics of a run, computed one block of rows at a time."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tcas_env.arrays import Bools, Floats
from tcas_env.harness.caveats import caveats_of, sentences
from tcas_env.harness.risk_ratio import RiskRatio
from tcas_env.harness.statistics import UNDEFINED, Moments
from tcas_env.names import AGENTS, COMPLIANCE, RESPONSES

JUDGED = COMPLIANCE[1:]
_SENSES = {"climb": 1, "descend": -1}
_PER_ADVISED = {"reversal_rate": "reversals", "strengthening_rate": "strengthenings"}


def weights_of(table: pd.DataFrame) -> Floats:
    """Each row's importance weight: 1 unless the source was sampled by importance."""
    weights: Floats = table["weight"].to_numpy() if "weight" in table else np.ones(len(table))
    return weights


def alerts_of(table: pd.DataFrame) -> Bools:
    """The rows in which either aircraft got an advisory."""
    alerts: Bools = (table["advisory_fps_0"].notna() | table["advisory_fps_1"].notna()).to_numpy()
    return alerts


def summarize(
    blocks: pd.DataFrame | Iterable[pd.DataFrame], manifest: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Summarises a result table, or any selection of its rows, as `Results.summary` does.

    `blocks` is one DataFrame or an iterable of them. Some warnings need the run's `manifest`.
    """
    nmacs, risks, has_baseline = 0, RiskRatio(), False
    sums: defaultdict[str, Moments] = defaultdict(Moments)
    complied = np.zeros((len(AGENTS), len(COMPLIANCE)))
    responded, has_responses = np.zeros(len(RESPONSES)), True
    for table in [blocks] if isinstance(blocks, pd.DataFrame) else blocks:
        weights = weights_of(table)
        for name in ("welfare_ft", "nmac", "revised", "truncated", "fallbacks"):
            sums[name].add(table[name].to_numpy(), weights)
        nmacs += int(table["nmac"].sum())
        _add_fallbacks(sums["fallback_share"], table, weights)
        sums["alert"].add(alerts_of(table), weights)
        for seat, agent in enumerate(AGENTS):
            sums[agent].add(table[f"utility_{seat}"].to_numpy(), weights)
            classes = pd.Categorical(table[f"compliance_{seat}"], categories=COMPLIANCE).codes
            complied[seat] += np.bincount(classes, weights, len(COMPLIANCE))
        if "deviation_ft_0" in table:
            _add_sequences(sums, table, weights)
        # Rows that were stored before format version 3 have no response.
        has_responses &= "response_0" in table and bool(table["response_0"].notna().all())
        if has_responses:
            _add_responses(sums, responded, table, weights)
        if has_baseline := "nmac_without_tcas" in table:
            risks.add(table["nmac"].to_numpy(), table["nmac_without_tcas"].to_numpy(), weights)

    fallbacks = sums["fallbacks"]
    summary: dict[str, Any] = {
        "episodes": sums["nmac"].count,
        "effective_episodes": sums["nmac"].effective_count,
        "nmacs": nmacs,
        "welfare_ft": sums["welfare_ft"].mean(),
        "nmac_rate": sums["nmac"].rate(),
        "utility": {agent: sums[agent].mean() for agent in AGENTS},
        "compliance": _shares(complied.sum(axis=0)),
        "compliance_by_pilot": dict(zip(AGENTS, map(_shares, complied), strict=True)),
        "alert_rate": sums["alert"].rate(),
        "revised_rate": sums["revised"].rate(),
        "truncated_rate": sums["truncated"].rate(),
        "fallbacks": UNDEFINED.copy() if np.isnan(fallbacks.wx) else fallbacks.mean(),
        "fallback_share": sums["fallback_share"].rate(),
    }
    if "deviation_ft" in sums:
        summary |= {name: sums[name].rate() for name in _PER_ADVISED}
        summary["deviation_ft"] = sums["deviation_ft"].mean()
    if has_responses and "climb" in sums:
        summary["response"] = _shares(responded, RESPONSES)
        summary["response_rate"] = {name: sums[name].rate() for name in _SENSES}
    if has_baseline:
        summary |= risks.figures()
    return summary | {"warnings": sentences(caveats_of(summary, manifest or {}))}


def utilities_of(table: pd.DataFrame, seats: Sequence[int] = (0,)) -> Floats:
    """Each row's mean utility over these seats."""
    utilities: Floats = np.mean([table[f"utility_{seat}"] for seat in seats], axis=0)
    return utilities


def deviations_of(table: pd.DataFrame) -> Floats:
    """The mean over both aircraft of the greatest distance from the planned altitude."""
    deviations: Floats = (table["deviation_ft_0"] + table["deviation_ft_1"]).to_numpy() / 2
    return deviations


def _add_sequences(sums: dict[str, Moments], table: pd.DataFrame, weights: Floats) -> None:
    """Adds the deviations, and the shares of advised aircraft with a changed advisory."""
    sums["deviation_ft"].add(deviations_of(table), weights)
    advised = table[["advisory_fps_0", "advisory_fps_1"]].notna().to_numpy().sum(axis=1)
    for name, column in _PER_ADVISED.items():
        count = (table[[f"{column}_0", f"{column}_1"]].to_numpy() > 0).sum(axis=1)
        _add_share(sums[name], count, advised, weights)


def _add_responses(
    sums: dict[str, Moments], responded: Floats, table: pd.DataFrame, weights: Floats
) -> None:
    """Adds how many aircraft gave each response, and the share that responded in each sense."""
    seats = range(len(AGENTS))
    verdicts = [pd.Categorical(table[f"response_{seat}"], RESPONSES).codes for seat in seats]
    codes = np.column_stack(verdicts)
    responded += np.bincount(codes.ravel(), weights.repeat(len(seats)), len(RESPONSES))
    senses = table[[f"response_sense_{seat}" for seat in seats]].to_numpy()
    follows = np.isin(codes, [RESPONSES.index("full"), RESPONSES.index("weak")])
    for name, sense in _SENSES.items():
        judged = (codes > 0) & (senses == sense)
        _add_share(sums[name], (judged & follows).sum(axis=1), judged.sum(axis=1), weights)


def _add_fallbacks(share: Moments, table: pd.DataFrame, weights: Floats) -> None:
    """Adds the share of fallbacks among the imagined worlds, for the pilots that count them."""
    fallbacks, worlds = np.zeros((2, len(table)))
    for seat in range(len(AGENTS)):
        if f"imagined_worlds_{seat}" in table:
            fallbacks += np.nan_to_num(table[f"fallbacks_{seat}"].to_numpy())
            worlds += np.nan_to_num(table[f"imagined_worlds_{seat}"].to_numpy())
    _add_share(share, fallbacks, worlds, weights)


def _add_share(share: Moments, counts: Floats, totals: Floats, weights: Floats) -> None:
    """Adds each episode as one weighted sample, since its items are not independent."""
    some = totals > 0
    share.add(counts[some] / totals[some], (weights * totals)[some])


def _shares(counts: Floats, names: Sequence[str] = COMPLIANCE) -> dict[str, float | None]:
    judged = float(counts[1:].sum())
    shares = [float(count) / judged if judged else None for count in counts[1:]]
    return dict(zip(names[1:], shares, strict=True))
