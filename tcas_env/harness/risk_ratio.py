"""The risk ratio: the rate of NMACs with TCAS, divided by the rate without it."""

from typing import Self

import numpy as np
import pandas as pd

from tcas_env.arrays import Bools, Floats
from tcas_env.harness.series import Series
from tcas_env.harness.statistics import Estimate, Moments, odds, total


class RiskRatio:
    """Running sums for the ratio and its two parts: unresolved NMACs and induced ones.

    Each part is a share of a set of NMACs, so it has an exact confidence interval at any count.
    """

    def __init__(self) -> None:
        self._without, self._unresolved, self._induced = Moments(), Moments(), Moments()
        self._sums, self._products = np.zeros(3), np.zeros((3, 3))

    def add(self, nmac: Bools | Floats, without: Bools, series: Series) -> Self:
        """Adds a block of episodes: whether each has an NMAC with TCAS, and without it.

        `nmac` may also be a share, such as that of the training seeds which have an NMAC.
        """
        unresolved, induced = 1.0 * nmac * without, 1.0 * nmac * ~without
        self._without.add_events(series.means(without), series.weights)
        self._unresolved.add_events(*series.shares(unresolved, without))
        self._induced.add_events(*series.shares(induced, induced + without))
        parts = [
            series.totals(series.row_weights * each) for each in (unresolved, induced, without)
        ]
        self._sums += np.sum(parts, axis=1)
        self._products += np.inner(parts, parts)
        return self

    @property
    def _correlation(self) -> float:
        """That of the two parts. It counts only if a series has NMACs of both kinds."""
        if not self._products[0, 1]:
            return 0.0
        # A part's error is its NMACs, less its ratio times the NMACs without TCAS.
        errors = np.column_stack([np.eye(2), -self._sums[:2] / self._sums[2]])
        (first, both), (_, second) = errors @ self._products @ errors.T
        return float(both / np.sqrt(first * second)) if min(first, second) > 0 else 0.0

    def figures(self) -> dict[str, Estimate]:
        without, unresolved, induced = self._without, self._unresolved, self._induced
        # An NMAC not yet seen could come from any encounter, not only from one of small weight, and
        # nothing shows that a run has missed the heavy ones. So the interval allows for one more
        # induced NMAC, of average weight or as heavy as any that was seen.
        any_weight = without.ww / without.w if without.w else None
        unseen_weight = max(induced.heaviest, without.w / max(without.count, 1))
        remaining = unresolved.rate(unresolved.event_weight)
        ratio = total(remaining, odds(induced.rate(unseen_weight)), self._correlation)
        if ratio["low"] is not None:
            ratio["low"] = max(ratio["low"], 0.0)
        parts = unresolved.rate(any_weight), odds(induced.rate(any_weight))
        for part in parts:
            if part["high"] is not None and ratio["high"] is not None:
                part["high"] = min(part["high"], ratio["high"])
        return {
            "nmac_rate_without_tcas": without.rate(),
            "risk_ratio": ratio,
            "risk_ratio_unresolved": parts[0],
            "risk_ratio_induced": parts[1],
        }


class LateStarts:
    """Running sums for the encounters that begin too late for a logic to alert in its own time.

    They have an advisory at time 0, or an NMAC within the first second.
    """

    def __init__(self) -> None:
        self._of_all, self._of_nmacs = Moments(), Moments()

    def add(self, table: pd.DataFrame, series: Series) -> None:
        nmac = table["nmac"].to_numpy()
        advised = (table.filter(regex=r"^advisory_time_s_\d+$") == 0).any(axis=1).to_numpy()
        nmac_s = table["nmac_time_s" if "nmac_time_s" in table else "duration_s"].to_numpy()
        late = advised | (nmac & (nmac_s <= 1))
        self._of_all.add_events(series.means(late), series.weights)
        self._of_nmacs.add_events(*series.shares(late & nmac, nmac))

    def figures(self) -> dict[str, Estimate]:
        return {"late_start_rate": self._of_all.rate(), "late_start_risk": self._of_nmacs.rate()}


def paired_ratio(events: Bools, baseline: Bools, weights: Floats) -> Estimate:
    """The rate of `events` divided by that of `baseline`, over independent episodes."""
    return RiskRatio().add(events, baseline, Series(weights)).figures()["risk_ratio"]
