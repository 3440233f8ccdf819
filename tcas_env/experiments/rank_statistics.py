"""The interquartile mean and the chance of improvement, which rank seeds and scenarios.

They have the intervals of `intervals.py`. But they are not means over episodes or over seeds, so
the standard errors of both parts come from a bootstrap.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import special

from tcas_env.arrays import Floats
from tcas_env.experiments.intervals import (
    Sample,
    SeedVariance,
    allowance_of,
    by_seed_and_scenario,
    with_seeds,
)
from tcas_env.harness import statistics
from tcas_env.harness.statistics import TAIL, Estimate

RESAMPLES, BLOCKS = 1000, 100
FEW_EVENTS = 10

Figure = Callable[[Floats, Floats], Floats]
"""Takes our scores and theirs. The last two axes of each are seeds and scenarios."""


def iqm_of(samples: Sequence[Sample]) -> Estimate:
    """The interquartile mean of our scores, minus that of theirs.

    A score is relative to the scenario's baseline, so that must be the zero of both sides' values.
    It allows for unseen events by as much as the mean does.
    """
    iqm = _bootstrapped(lambda *sides: np.subtract(*map(interquartile_mean, sides)), samples)
    if (unseen := allowance_of(samples)) is None:
        return iqm
    return statistics.total(iqm, Estimate(mean=0.0, low=-unseen.below, high=unseen.above))


def chance_of(samples: Sequence[Sample]) -> Estimate:
    """The probability that one of our seeds beats one of theirs in a scenario."""
    trained = [seeds for side in samples[0].sides if (seeds := len(side.values)) > 1]
    return as_chance(_bootstrapped(share_of_wins, samples), min(trained, default=1))


def too_few_to_rank(samples: Sequence[Sample]) -> Iterator[str]:
    """Yields a warning if the IQM is likely to be biased by more than the bootstrap can show."""
    counts = [each.differing for each in samples if each.event_cost]
    if counts and np.median(counts) < FEW_EVENTS:
        yield (
            "Most scenarios have too few NMACs to be ranked well, so the interval of the "
            "interquartile mean may be too narrow. Use the score, or run more episodes."
        )


def interquartile_mean(scores: Floats) -> Floats:
    """The mean of the middle half of all seeds' scores in all scenarios."""
    ranked = np.sort(scores.reshape(*scores.shape[:-2], -1))
    cut = ranked.shape[-1] // 4
    middle: Floats = ranked[..., cut : ranked.shape[-1] - cut].mean(axis=-1)
    return middle


def share_of_wins(scores: Floats, rivals: Floats) -> Floats:
    """The share of wins over all scenarios and pairs of seeds. A tie counts as half."""
    signs = np.sign(scores[..., :, None, :] - rivals[..., None, :, :])
    share: Floats = (signs.mean(axis=(-3, -2, -1)) + 1) / 2
    return share


def as_chance(wins: Estimate, seeds: int) -> Estimate:
    """Widens the interval of a share of wins to include Wilson's interval for `seeds` trials.

    A few seeds can win every pairing by chance, and then no resample varies. The share's variance
    is at most that of a binomial share with as many trials as the smaller side has seeds.
    """
    share, low, high = wins["mean"], wins["low"], wins["high"]
    if share is None or low is None or high is None:
        return wins
    prior = float(special.ndtri(TAIL)) ** 2 / seeds
    centre = (share + prior / 2) / (1 + prior)
    half = math.sqrt(prior * share * (1 - share) + prior**2 / 4) / (1 + prior)
    low, high = min(low, centre - half), max(high, centre + half)
    return Estimate(mean=share, low=max(low, 0.0), high=min(high, 1.0))


def _bootstrapped(figure: Figure, samples: Sequence[Sample]) -> Estimate:
    """Uses only the bootstrap's standard errors, since its percentiles need many more seeds."""
    ours, theirs = by_seed_and_scenario(samples, "values")
    value, generator = float(figure(ours, theirs)), np.random.default_rng(0)
    blocks = min(BLOCKS, *(len(each.series.weights) for each in samples))
    if blocks < 2:
        return Estimate(mean=value, low=None, high=None)
    by_side = zip(*(_resampled(each, blocks, generator) for each in samples), strict=True)
    draws = figure(*(np.stack(each, axis=-1) for each in by_side))
    error = math.sqrt(draws.var() * blocks / (blocks - 1))
    # Noise in the scores changes their ranks, which biases these figures in a small benchmark.
    half = float(special.stdtrit(blocks - 1, 1 - TAIL)) * error + abs(float(draws.mean()) - value)

    def of_seeds(scores: Floats, figures: Callable[[Floats], Floats]) -> SeedVariance:
        seeds = len(scores)
        variance = figures(scores[generator.integers(seeds, size=(RESAMPLES, seeds))]).var()
        return SeedVariance(float(variance) * seeds / (seeds - 1) if seeds > 1 else 0.0, seeds)

    sides = [
        of_seeds(ours, lambda resampled: figure(resampled, theirs)),
        of_seeds(theirs, lambda resampled: figure(ours, resampled)),
    ]
    return with_seeds(Estimate(mean=value, low=value - half, high=value + half), sides)


def _resampled(sample: Sample, blocks: int, generator: np.random.Generator) -> list[Floats]:
    """Each side's scores by resample and seed. Blocks of series stand in for single ones."""
    starts = np.arange(blocks) * len(sample.series.weights) // blocks * sample.series_length
    # Exponential multipliers (the Bayesian bootstrap) never leave a resample without weight.
    times = generator.exponential(size=(RESAMPLES, blocks))
    weights = times @ np.add.reduceat(sample.weights, starts)
    sums = (np.add.reduceat(side.values * sample.weights, starts, axis=1) for side in sample.sides)
    return [times @ each.T / weights[:, None] for each in sums]
