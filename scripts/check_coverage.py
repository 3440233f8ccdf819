"""Measures how often a benchmark's confidence intervals miss, by resampling a stored benchmark.

tcas benchmark A0 A1 A2 --suite SUITE --episodes 10000 --out FOLDER
python scripts/check_coverage.py FOLDER [--episodes 200 5000] [--repeats 1000]

The stored episodes and seeds are the population, and its figures are the truth. Each repeat draws
episodes from it with replacement. For a method, it draws the seeds too.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from doc_tables import print_table

from tcas_env import TcasError, load_experiment
from tcas_env.arrays import Floats, Ints
from tcas_env.experiments.intervals import Sample, Side, mean_of, ratio_of
from tcas_env.experiments.methods import MethodComparison
from tcas_env.experiments.rank_statistics import iqm_of
from tcas_env.experiments.scorecard import matchups
from tcas_env.harness.statistics import Estimate

Figures = Callable[[Sequence[Sample]], list[Estimate]]


def scores(samples: Sequence[Sample]) -> list[Estimate]:
    """The suite's score, and then each scenario's."""
    return [mean_of(samples), *(mean_of([each]) for each in samples)]


def resampled(
    samples: Sequence[Sample], episodes: int, generator: np.random.Generator
) -> list[Sample]:
    """Draws each side's seeds once for all scenarios, and whole series in each scenario."""
    counts = (len(side.values) for side in samples[0].sides)
    seeds = [generator.integers(count, size=(count, 1)) for count in counts]

    def drawn(sample: Sample) -> Sample:
        length = sample.series_length
        series = generator.integers(len(sample.weights) // length, size=(episodes // length, 1))
        rows: Ints = (series * length + np.arange(length)).ravel()
        ours, theirs = (
            Side(side.values[own, rows], side.events[own, rows])
            for side, own in zip(sample.sides, seeds, strict=True)
        )
        return replace(sample, ours=ours, theirs=theirs, weights=sample.weights[rows])

    return [drawn(each) for each in samples]


def misses(samples: Sequence[Sample], episodes: int, repeats: int, of: Figures) -> Floats:
    """For each figure, the shares of its intervals that lie below the truth and above it.

    An interval that is undefined claims nothing, so it is not a miss.
    """
    generator = np.random.default_rng(0)
    truths = np.array([each["mean"] for each in of(samples)], float)
    draws = (of(resampled(samples, episodes, generator)) for _ in range(repeats))
    ends = np.array([[(each["low"], each["high"]) for each in draw] for draw in draws], float)
    return np.column_stack([(ends[..., 1] < truths).mean(0), (ends[..., 0] > truths).mean(0)])


def rows(method: MethodComparison, sizes: Sequence[int], repeats: int) -> Iterator[list[str]]:
    yield ["Figure", "Episodes", "Suite", "Worst scenario", "NMAC ratio", "IQM"]
    seeds = method.seeds
    cases = {
        "One policy": matchups(seeds[:1]),
        "One against another": matchups(seeds[:1], seeds[1:2]),
    }
    if len(seeds) > 2:
        cases[f"{len(seeds)} seeds"] = matchups(seeds)
    if method.against:
        cases[f"{len(seeds)} seeds against {len(method.against)}"] = matchups(seeds, method.against)
    for label, paired in cases.items():
        samples = [each.sample() for each in paired]
        has_ratio, has_iqm = not paired[0].theirs, len(paired[0].ours) > 1
        for episodes in sizes:
            measure = partial(misses, samples, episodes, repeats)
            suite, *scenarios = measure(scores)
            ratio = _cell(*measure(lambda drawn: [ratio_of(drawn)])) if has_ratio else ""
            iqm = _cell(*measure(lambda drawn: [iqm_of(drawn)])) if has_iqm else ""
            yield [label, f"{episodes:,}", _cell(suite), _cell(np.max(scenarios, 0)), ratio, iqm]


def _cell(shares: Floats) -> str:
    return ", ".join(f"{100 * share:.1f}" for share in shares)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", help="a stored benchmark of several training seeds")
    parser.add_argument("--episodes", type=int, nargs="+", default=[200, 5000])
    parser.add_argument("--repeats", type=int, default=1000)
    options = parser.parse_args()
    try:
        method = load_experiment(options.folder)
    except TcasError as error:
        parser.error(str(error))
    if not isinstance(method, MethodComparison) or len(method.seeds) < 2:
        parser.error(f"{options.folder} must hold a benchmark of at least two training seeds.")
    print("The percentages of intervals that lie below the truth, and above it:\n")
    print_table(rows(method, options.episodes, options.repeats))


if __name__ == "__main__":
    main()
