"""Compares training methods, each with several training seeds, on the same encounters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

from tcas_env.experiments.compare import end_alike
from tcas_env.experiments.rank_statistics import chance_of, iqm_of, too_few_to_rank
from tcas_env.experiments.scorecard import Scorecard, matchups, operating_point
from tcas_env.experiments.scores import few_nmacs, ratios_of, score_of, totals_of, tracks_of
from tcas_env.harness.caveats import gathered


@dataclass(frozen=True)
class MethodComparison:
    """The results of `benchmark` for several training seeds, or for two methods.

    `seeds` has a `Scorecard` for each policy of the first method, and `against` for the second.
    """

    seeds: list[Scorecard]
    against: list[Scorecard]

    def summary(self) -> dict[str, Any]:
        """What `tcas benchmark --json` prints. The first method's results are at the top level."""
        summary = self.seeds[0].heading() | self._sides[0]
        if self.against:
            summary |= {"against": self._sides[1], "difference": self._difference}
        return summary | self.seeds[0].curve_summary() | {"warnings": self.warnings()}

    def warnings(self) -> list[str]:
        cards = (*self.seeds, *self.against)
        runs = {
            f"{card.name} in {name}": trial.caveats()
            for card in cards
            for name, trial in card.trials.items()
        }
        lone = [
            f"{side[0].name} is the only policy of its side, so the intervals do not include the "
            "variation between training seeds, if it was trained."
            for side in (self.seeds, self.against)
            if len(side) == 1
        ]
        figure = "the difference in score" if self.against else "the score"
        paired = matchups(self.seeds, self.against)
        few = (*few_nmacs(paired, figure), *too_few_to_rank([each.sample() for each in paired]))
        alike = (*_alike(self.seeds), *_alike(self.against))
        failures = [text for card in cards for text in card.failures()]
        return [*failures, *cards[0].general_warnings(), *gathered(runs), *lone, *alike, *few]

    @cached_property
    def _sides(self) -> list[dict[str, Any]]:
        return [_method(cards) for cards in (self.seeds, self.against) if cards]

    @cached_property
    def _difference(self) -> dict[str, Any]:
        paired = matchups(self.seeds, self.against)
        samples = [each.sample() for each in paired]
        return {
            "score": score_of(paired),
            **tracks_of(paired),
            "iqm": iqm_of(samples),
            "chance_of_improvement": chance_of(samples),
            "scenarios": {
                name: score_of([each])
                for name, each in zip(self.seeds[0].trials, paired, strict=True)
            },
        }


def _method(cards: Sequence[Scorecard]) -> dict[str, Any]:
    paired = matchups(cards)
    checks = {name: all(card.checks[name].passed for card in cards) for name in cards[0].checks}
    return totals_of(paired) | {
        **({"checks": checks} if checks else {}),
        "iqm": iqm_of([each.sample() for each in paired]),
        "scenarios": {
            name: {"held_out": each.scenario.held_out, "score": score_of([each])}
            for name, each in zip(cards[0].trials, paired, strict=True)
        },
        "seeds": [_seed(card) for card in cards],
    }


def _seed(card: Scorecard) -> dict[str, Any]:
    paired = matchups([card])
    point = operating_point(paired[0].ours[0].results) if card.curve else {}
    figures = {
        "score": score_of(paired),
        **tracks_of(paired),
        **ratios_of(paired),
        **card.checks_summary(),
    }
    return {"name": card.name, **figures, **point}


def _alike(cards: Sequence[Scorecard]) -> Iterator[str]:
    """Warns of seeds that may be copies of one model. Two trainings can also end in one policy."""
    for first, second in combinations(cards, 2):
        pairs = zip(first.trials.values(), second.trials.values(), strict=True)
        if all(end_alike(one.results, other.results) for one, other in pairs):
            yield (
                f"Every episode of {second.name} ended as that of {first.name} did. If they are "
                "one model, they are one training seed, and the intervals are too narrow."
            )
            return
