"""The summary statistics of a run, computed one block of rows at a time."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from tcas_env.arrays import Bools, Floats
from tcas_env.harness.caveats import caveats_of, sentences
from tcas_env.harness.risk_ratio import LateStarts, RiskRatio
from tcas_env.harness.seat_figures import SeatFigures
from tcas_env.harness.series import Series, whole_series
from tcas_env.harness.statistics import UNDEFINED, Moments
from tcas_env.names import AGENTS, COMPLIANCE, RESPONSES

JUDGED = COMPLIANCE[1:]
_COLUMNS = ("welfare_ft", "nmac", "revised", "truncated", "fallbacks")
_SENSES = {"climb": 1, "descend": -1}
_PER_ADVISED = {"reversal_rate": "reversals", "strengthening_rate": "strengthenings"}


def weights_of(table: pd.DataFrame) -> Floats:
    """Each row's importance weight: 1 unless the source was sampled by importance."""
    weights: Floats = table["weight"].to_numpy() if "weight" in table else np.ones(len(table))
    return weights


def series_of(table: pd.DataFrame) -> Series:
    """The independent samples among a table's rows, with their weights."""
    return Series(weights_of(table), table["series"].to_numpy() if "series" in table else None)


def aircraft_of(columns: Container[str]) -> int:
    """The number of seats in a result table with these columns."""
    return next(seat for seat in count(2) if f"utility_{seat}" not in columns)


def of_seats(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The columns `name_0`, `name_1` and so on."""
    return table[[f"{name}_{seat}" for seat in range(aircraft_of(table))]]


def alerts_of(table: pd.DataFrame) -> Bools:
    """The rows in which any aircraft got an advisory."""
    alerts: Bools = of_seats(table, "advisory_fps").notna().to_numpy().any(axis=1)
    return alerts


def summarize(
    blocks: pd.DataFrame | Iterable[pd.DataFrame], manifest: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Summarises a result table, or any selection of its rows, as `Results.summary` does.

    `blocks` is one DataFrame or an iterable of them. Some warnings need the run's `manifest`.
    """
    nmacs, risks, late, has_baseline = 0, RiskRatio(), LateStarts(), False
    episodes, agents, of_many = Moments(), list(AGENTS), SeatFigures()
    extrapolated: defaultdict[str, int] = defaultdict(int)  # empty unless the table has them
    sums: defaultdict[str, Moments] = defaultdict(Moments)
    complied: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(len(COMPLIANCE)))
    responded, has_responses = np.zeros(len(RESPONSES)), True
    for table in [_by_series(blocks)] if isinstance(blocks, pd.DataFrame) else whole_series(blocks):
        series = series_of(table)
        weights = series.row_weights
        episodes.add(table["nmac"].to_numpy(), weights)
        nmacs += int(table["nmac"].sum())
        if "extrapolated_nmac" in table:
            extrapolated["extrapolated_nmacs"] += int(table["extrapolated_nmac"].sum())
        columns = {name: table[name].to_numpy() for name in _COLUMNS} | {"alert": alerts_of(table)}
        agents = [f"pilot_{seat}" for seat in range(aircraft_of(table))]
        for seat, agent in enumerate(agents):
            columns[agent] = table[f"utility_{seat}"].to_numpy()
            classes = pd.Categorical(table[f"compliance_{seat}"], categories=COMPLIANCE).codes
            complied[agent] += np.bincount(classes, weights, len(COMPLIANCE))
        for name, values in columns.items():
            sums[name].add(series.means(values), series.weights)
        _add_fallbacks(sums["fallback_share"], table, series)
        if "deviation_ft_0" in table:
            _add_sequences(sums, table, series)
        # Rows that were stored before format version 3 have no response.
        has_responses &= "response_0" in table and bool(table["response_0"].notna().all())
        if has_responses:
            _add_responses(sums, responded, table, series)
        if has_baseline := "nmac_without_tcas" in table:
            risks.add(table["nmac"].to_numpy(), table["nmac_without_tcas"].to_numpy(), series)
            late.add(table, series)
        if len(agents) > 2:
            of_many.add(table, series, agents)

    fallbacks = sums["fallbacks"]
    summary: dict[str, Any] = {
        "episodes": episodes.count,
        "effective_episodes": episodes.effective_count,
        "nmacs": nmacs,
        **extrapolated,
        "welfare_ft": sums["welfare_ft"].mean(),
        "nmac_rate": sums["nmac"].rate(),
        "utility": {agent: sums[agent].mean() for agent in agents},
        "compliance": _shares(np.sum([complied[agent] for agent in agents], axis=0)),
        "compliance_by_pilot": {agent: _shares(complied[agent]) for agent in agents},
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
        summary |= risks.figures() | late.figures()
    if len(agents) > 2:
        summary |= of_many.figures()
    return summary | {"warnings": sentences(caveats_of(summary, manifest or {}))}


def utilities_of(table: pd.DataFrame, seats: Sequence[int] = (0,)) -> Floats:
    """Each row's mean utility over these seats."""
    utilities: Floats = np.mean([table[f"utility_{seat}"] for seat in seats], axis=0)
    return utilities


def deviations_of(table: pd.DataFrame) -> Floats:
    """The mean over all aircraft of the greatest distance from the planned altitude."""
    deviations: Floats = of_seats(table, "deviation_ft").to_numpy().mean(axis=1)
    return deviations


def _by_series(table: pd.DataFrame) -> pd.DataFrame:
    """Brings the rows of each series together, in case the user has sorted them."""
    return table.sort_values("series", kind="stable") if "series" in table else table


def _add_sequences(sums: dict[str, Moments], table: pd.DataFrame, series: Series) -> None:
    """Adds the deviations, and the shares of advised aircraft with a changed advisory."""
    sums["deviation_ft"].add(series.means(deviations_of(table)), series.weights)
    advised = of_seats(table, "advisory_fps").notna().to_numpy().sum(axis=1)
    for name, column in _PER_ADVISED.items():
        changed = (of_seats(table, column).to_numpy() > 0).sum(axis=1)
        sums[name].add(*series.shares(changed, advised))


def _add_responses(
    sums: dict[str, Moments], responded: Floats, table: pd.DataFrame, series: Series
) -> None:
    """Adds how many aircraft gave each response, and the share that responded in each sense."""
    seats = range(aircraft_of(table))
    verdicts = [pd.Categorical(table[f"response_{seat}"], RESPONSES).codes for seat in seats]
    codes = np.column_stack(verdicts)
    responded += np.bincount(codes.ravel(), series.row_weights.repeat(len(seats)), len(RESPONSES))
    senses = of_seats(table, "response_sense").to_numpy()
    follows = np.isin(codes, [RESPONSES.index("full"), RESPONSES.index("weak")])
    for name, sense in _SENSES.items():
        judged = (codes > 0) & (senses == sense)
        sums[name].add(*series.shares((judged & follows).sum(axis=1), judged.sum(axis=1)))


def _add_fallbacks(share: Moments, table: pd.DataFrame, series: Series) -> None:
    """Adds the share of fallbacks among the imagined worlds, for the pilots that count them."""
    fallbacks, worlds = np.zeros((2, len(table)))
    for seat in range(aircraft_of(table)):
        if f"imagined_worlds_{seat}" in table:
            fallbacks += np.nan_to_num(table[f"fallbacks_{seat}"].to_numpy())
            worlds += np.nan_to_num(table[f"imagined_worlds_{seat}"].to_numpy())
    share.add(*series.shares(fallbacks, worlds))


def _shares(counts: Floats, names: Sequence[str] = COMPLIANCE) -> dict[str, float | None]:
    judged = float(counts[1:].sum())
    shares = [float(count) / judged if judged else None for count in counts[1:]]
    return dict(zip(names[1:], shares, strict=True))
