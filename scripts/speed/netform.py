"""The games library: a batch of decisions against the same decisions made one at a time."""

from scipy import stats

from tcas_agents.netform import Chance, Decision, DRelaxed, Game, LikelihoodWeighted, Strategy

from .timing import Ratio, seconds

DECISIONS = 1000
LONE_DECISIONS = 50  # they are independent calls, so a few give the time of each


def six_nodes() -> Game:
    """The paper's example. It gives the graph; the distributions and utilities are ours."""
    coin = stats.bernoulli(0.5)
    return Game(
        A=Chance(coin),
        B=Chance(lambda A: stats.bernoulli(0.1 + 0.8 * A)),
        C=Chance(lambda A: stats.bernoulli(0.3 + 0.4 * A)),
        P1=Decision(observes=["B"], level_0=coin, satisficing=coin, utility=lambda A, D: D == A),
        P2=Decision(observes=["C"], level_0=coin, satisficing=coin, utility=lambda D: D),
        D=Chance(lambda P1, P2: stats.bernoulli(0.05 + 0.9 * (P1 != P2))),
    )


def batching_gain(strategy: Strategy) -> Ratio:
    game = six_nodes()
    batch_s, lone_s = seconds(
        lambda: game.decide("P1", {"B": 1}, strategy, size=DECISIONS, seed=0),
        lambda: [game.decide("P1", {"B": 1}, strategy, seed=n) for n in range(LONE_DECISIONS)],
    )
    batched_us, lone_us = 1e6 * batch_s / DECISIONS, 1e6 * lone_s / LONE_DECISIONS
    return Ratio(
        f"Six-node game, level 2, {type(strategy).__name__}: speed-up of {DECISIONS:,} at once",
        lone_us / batched_us,
        at_least=50,
        detail=f"{batched_us:,.0f} µs a decision, against {lone_us:,.0f} µs one at a time",
    )


def measure() -> list[Ratio]:
    kinds = DRelaxed, LikelihoodWeighted
    return [batching_gain(kind(level=2, candidates=5, samples=10)) for kind in kinds]
