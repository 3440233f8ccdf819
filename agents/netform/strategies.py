"""The level-K strategies, and the cost of a decision, which is estimated before it is computed.

A strategy has only settings, so it can be used at any node.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from .errors import GameError, check_count
from .net import Net, Player
from .rows import Array

MAX_LEVEL = 50  # each level is several frames of Python's stack
MAX_TREE = 10_000  # each box is a pass through Python, however few its samples
ROUND_UTILITIES = 250_000  # enough for NumPy to be efficient, yet quick


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """The settings that all strategies share. The defaults are those of the paper's pilots.

    Attributes:
        level: K. A player imagines the others using its own strategy, one level down. At level 0
            it draws from its node's `level_0`.
        candidates: M, the number of moves drawn from the satisficing distribution.
        samples: M', the number of imagined worlds in which each candidate is scored.
        tries: The most draws to find one world that fits the observations.
        max_work: A decision that would evaluate more utilities than this raises `GameError`.
    """

    level: int = 2
    candidates: int = 5
    samples: int = 10
    tries: int = 100_000
    max_work: float = 1e8

    shares_worlds: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if type(self) is Strategy:
            raise GameError("Strategy is only a base. Use Relaxed, DRelaxed or LikelihoodWeighted.")
        check_count("level", self.level, 0)
        for name in ("candidates", "samples", "tries"):
            check_count(name, getattr(self, name), 1)
        if not isinstance(self.max_work, Real) or not self.max_work > 0:
            raise GameError(f"max_work must be a number above 0, not {self.max_work!r}.")

    def opponent_levels(self) -> dict[int, float]:
        """The probability of each level that an imagined opponent may have."""
        return {self.level - 1: 1.0}

    def choice_probabilities(self, utilities: Array) -> Array:
        """The probability of playing each candidate, from a row of utilities per decision.

        A removed duplicate has utility -inf. Here the best wins, and ties share equally.
        """
        best = utilities == utilities.max(axis=1, keepdims=True)
        return np.asarray(best / best.sum(axis=1, keepdims=True))


@dataclass(frozen=True, kw_only=True)
class Relaxed(Strategy):
    """The level-K relaxed strategy: each candidate gets its own worlds, drawn by rejection."""

    shares_worlds: ClassVar[bool] = False


@dataclass(frozen=True, kw_only=True)
class DRelaxed(Strategy):
    """The level-K d-relaxed strategy: all candidates share what the move cannot change.

    Worlds are drawn by rejection, so every observed node must be discrete.
    """


@dataclass(frozen=True, kw_only=True)
class LikelihoodWeighted(Strategy):
    """The unnormalised likelihood-weighted level-K d-relaxed strategy.

    Observed nodes are set to what was seen, and each world is weighted by their likelihood.

    Attributes:
        tries: Above 1, a world of zero weight is drawn again, as in the paper's encounter.
        keep_last: Keep a world's last try even if it rules an observation out, and leave that
            observation out of its weight. This biases the estimates, but the player always moves.
    """

    tries: int = 1
    keep_last: bool = False


@dataclass(frozen=True, kw_only=True)
class Quantal(LikelihoodWeighted):
    """Quantal level-K: plays a candidate with odds exp(precision * its mean utility).

    Attributes:
        precision: The inverse temperature, per unit of utility. At 0, the choice is uniform.
    """

    precision: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_rate("precision", self.precision)

    def choice_probabilities(self, utilities: Array) -> Array:
        """The logit choice."""
        offered = utilities > -np.inf
        regret = np.where(offered, utilities.max(axis=1, keepdims=True) - utilities, 0.0)
        odds = offered * np.exp(-self.precision * regret)
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))


@dataclass(frozen=True, kw_only=True)
class CognitiveHierarchy(LikelihoodWeighted):
    """Cognitive hierarchy: in each imagined world, each opponent has a level of its own below K.

    Attributes:
        mean_level: The mean of the Poisson distribution of levels, before it is cut off at K - 1.
    """

    mean_level: float = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_rate("mean_level", self.mean_level)

    def opponent_levels(self) -> dict[int, float]:
        """The truncated Poisson distribution."""
        levels = np.arange(self.level)
        logs = special.xlogy(levels, self.mean_level) - special.gammaln(levels + 1)
        return {level: float(share) for level, share in enumerate(special.softmax(logs)) if share}


def _check_rate(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise GameError(f"{name} must be a finite number, 0 or more, not {value!r}.")


class Work(NamedTuple):
    """The cost of one decision, including imagined ones. For a hierarchy, it is the mean."""

    utilities: float  # evaluated, if no candidate is a duplicate and no world is drawn again
    tree: float  # boxes in the paper's tree of reasoning
    per_try: float  # utilities that imagined players evaluate in one try at a world


class Budget:
    """Counts the work of decisions in one net."""

    def __init__(self, net: Net) -> None:
        self._net = net
        self._work = cache(self._count)

    def check(self, player: Player, strategy: object) -> None:
        """Raises `GameError` if this is no strategy, or a decision would exceed a limit."""
        if not isinstance(strategy, Strategy):
            example = "LikelihoodWeighted(level=1)"
            raise GameError(f"{player.name} needs a strategy such as {example}, not {strategy!r}.")
        subject = f"{player.name} at level {strategy.level}"
        if strategy.level > MAX_LEVEL:
            raise GameError(f"{subject} exceeds the limit of {MAX_LEVEL} levels. Lower the level.")
        work = self._work(player, strategy)
        if work.utilities > strategy.max_work:
            raise GameError(
                f"{subject} would evaluate {work.utilities:.3g} utilities for each decision, and "
                f"the limit is {strategy.max_work:.3g}. Lower the level, candidates or samples, "
                "or raise the strategy's max_work."
            )
        if work.tree > MAX_TREE:
            raise GameError(
                f"{subject} would reason through a tree of {work.tree:.3g} players, and the limit "
                f"is {MAX_TREE:,}. Lower the level."
            )

    def tries(self, player: Player, strategy: Strategy) -> int:
        """The strategy's tries, cut so that one hopeless world costs a tenth of `max_work`."""
        affordable = strategy.max_work / 10 / max(self._work(player, strategy).per_try, 1)
        return int(min(strategy.tries, max(affordable, 100)))

    def tries_at_once(self, player: Player, strategy: Strategy) -> int:
        """The number of worlds to try between two checks of whether the search has failed."""
        return max(1, int(ROUND_UTILITIES / max(self._work(player, strategy).per_try, 1)))

    def _count(self, player: Player, strategy: Strategy) -> Work:
        if strategy.level == 0:
            return Work(0, 0, 0)
        outcomes = float(strategy.candidates) * float(strategy.samples)
        utilities, tree, per_try = outcomes, 1.0, 0.0
        for level, share in strategy.opponent_levels().items():
            lower = replace(strategy, level=level)
            for name in player.opponents:
                theirs = self._work(self._net.players[name], lower)
                shared = strategy.shares_worlds and name not in player.after
                utilities += share * theirs.utilities * (strategy.samples if shared else outcomes)
                tree += share * theirs.tree
                per_try += share * theirs.utilities * (name in player.before)
        return Work(utilities, tree, per_try)
