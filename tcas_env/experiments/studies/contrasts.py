"""Paired differences between points that ran the same episodes, even if some rows are dropped."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from tcas_env.arrays import Bools, Floats, Ints
from tcas_env.harness import statistics
from tcas_env.harness.results import Results
from tcas_env.harness.series import Series
from tcas_env.harness.statistics import TAIL, UNDEFINED, Estimate
from tcas_env.harness.summary import weights_of

DECILES = np.arange(1, 10) / 10
RESAMPLES = 1000


class Outcomes(NamedTuple):
    """The outcome of each episode at one point. A dropped episode stays, with a weight of zero."""

    welfare_ft: Floats
    nmac: Bools
    weights: Floats
    meetings: int = 1
    """The length of a series."""

    @classmethod
    def of(cls, results: Results, drop_revised: bool) -> Self:
        columns = ["welfare_ft", "nmac", "revised", "weight", "meeting"]
        rows = pd.concat(block.filter(columns) for block in results.blocks())
        weights = weights_of(rows) * ~(drop_revised & rows["revised"].to_numpy())
        meetings = results.config.meetings if "meeting" in rows else 1
        return cls(rows["welfare_ft"].to_numpy(), rows["nmac"].to_numpy(), weights, meetings)


def welfare_contrast(terms: Iterable[tuple[float, Outcomes]]) -> Estimate:
    """A linear combination of the points' mean welfares. Each term is a factor and a point.

    This is the delta method: each episode is replaced by its first-order effect on the weighted
    mean, which is its own welfare when all weights are equal. Summing by episode keeps the pairing.
    """
    total, length = np.zeros(()), 1
    for factor, (welfare_ft, _, weights, meetings) in terms:
        length = math.lcm(length, meetings)
        if np.count_nonzero(weights) < 2:
            return UNDEFINED.copy()
        mean_ft = np.average(welfare_ft, weights=weights)
        total = total + factor * (mean_ft + weights / weights.mean() * (welfare_ft - mean_ft))
    series = Series.of_length(np.ones(len(total)), length)
    return statistics.mean(series.means(total), series.weights)


def nmac_difference(point: Outcomes, baseline: Outcomes) -> Estimate:
    """One NMAC rate minus another. Points that keep different rows are treated as independent."""
    length = math.lcm(point.meetings, baseline.meetings)
    ours, theirs = (Series.of_length(each.weights, length) for each in (point, baseline))
    if np.array_equal(point.weights, baseline.weights):
        return statistics.net_rate(ours.means(1.0 * point.nmac - baseline.nmac), ours.weights)
    # -p equals (1 - p) - 1, so reuse the interval of the baseline's complement.
    both = statistics.total(
        statistics.rate(ours.means(point.nmac), ours.weights),
        statistics.rate(theirs.means(~baseline.nmac), theirs.weights),
    )
    return statistics.total(both, Estimate(mean=-1.0, low=-1.0, high=-1.0))


def decile_contrast(terms: Sequence[tuple[float, Outcomes]]) -> list[Estimate]:
    """Like `welfare_contrast`, for each decile. Intervals come from a bootstrap over series."""

    length = math.lcm(*(each.meetings for _, each in terms))
    numbers = np.arange(len(terms[0][1].weights)) // length

    def contrast(counts: Ints) -> Floats:
        return np.asarray(sum(factor * _deciles(each, counts[numbers]) for factor, each in terms))

    size, generator = int(numbers[-1]) + 1, np.random.default_rng(0)
    found = contrast(np.ones(size, np.int64))
    if np.isnan(found).any():
        return [UNDEFINED.copy() for _ in DECILES]
    draws = (generator.integers(size, size=size) for _ in range(RESAMPLES))
    resampled = np.array([contrast(np.bincount(draw, minlength=size)) for draw in draws])
    lows, highs = np.quantile(resampled, [TAIL, 1 - TAIL], axis=0).tolist()
    if size == 1 or np.isnan(resampled).any():
        lows = highs = [None] * len(DECILES)
    return [
        Estimate(mean=value, low=low, high=high)
        for value, low, high in zip(found.tolist(), lows, highs, strict=True)
    ]


def _deciles(outcomes: Outcomes, counts: Ints) -> Floats:
    weights = outcomes.weights * counts
    if not weights.any():
        return np.full(len(DECILES), np.nan)
    return np.quantile(outcomes.welfare_ft, DECILES, weights=weights, method="inverted_cdf")
