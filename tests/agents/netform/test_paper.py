"""The examples and claims of the paper's section 2."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats
from small_games import archer, assert_mean, assert_shares, player

from tcas_agents.netform import (
    Categorical,
    Chance,
    Decision,
    DRelaxed,
    Game,
    LikelihoodWeighted,
    Relaxed,
)

KINDS = [Relaxed, DRelaxed, LikelihoodWeighted]


def normal_player(utility, **options):
    return Decision(level_0=stats.norm(), satisficing=stats.norm(), utility=utility, **options)


BOB_AND_NATURE = Game(
    bob=normal_player(lambda bob, nature: bob - nature),
    nature=normal_player(lambda: 0),
)

SIX_NODES = Game(
    A=Chance(stats.bernoulli(0.5)),
    B=Chance(lambda A: stats.bernoulli(0.1 + 0.8 * A)),
    C=Chance(lambda A: stats.bernoulli(0.3 + 0.4 * A)),
    P1=player(lambda A, P1: 1.0 * (P1 == A), observes=["B"]),
    P2=player(lambda D: D, observes=["C"]),
    D=Chance(lambda P1, P2: stats.bernoulli(0.05 + 0.9 * (P1 != P2))),
)


@pytest.mark.parametrize("kind", [DRelaxed, LikelihoodWeighted])
def test_d_relaxed_bob_always_picks_the_dominant_candidate(kind):
    bob = BOB_AND_NATURE.inspect("bob", {}, kind(level=1), size=5000, seed=0)
    assert np.array_equal(bob.moves, bob.candidates.max(axis=1))


def test_relaxed_bob_misses_the_dominant_candidate_as_often_as_theory_says():
    # The two candidates differ by N(0, 2) and their noise by N(0, 2 / M'), so the signs of the
    # true and estimated gaps disagree with probability atan(1 / sqrt(M')) / pi.
    strategy = Relaxed(level=1, candidates=2, samples=10)
    bob = BOB_AND_NATURE.inspect("bob", {}, strategy, size=20_000, seed=0)
    assert_mean(bob.moves < bob.candidates.max(axis=1), np.arctan(10**-0.5) / np.pi)


@pytest.mark.parametrize("kind", KINDS)
def test_six_node_example_plays(kind):
    plays = SIX_NODES.play(kind(level=2), size=2000, seed=0)
    assert {name: values.shape for name, values in plays.items()} == dict.fromkeys(
        ["A", "B", "C", "P1", "P2", "D"], (2000,)
    )
    assert_mean(plays["B"] == plays["A"], 0.9)
    assert_mean(plays["D"][plays["P1"] != plays["P2"]], 0.95)
    assert np.mean(plays["P1"] == plays["B"]) > 0.9


@pytest.mark.parametrize("kind", KINDS)
def test_one_candidate_gives_the_satisficing_distribution(kind):
    offers = Categorical({0: 0.7, 1: 0.3})
    picky = player(lambda A, P1: 1.0 * (P1 == A), observes=["B"], satisficing=offers)
    game = Game(**{**SIX_NODES.nodes, "P1": picky})
    moves = game.decide("P1", {"B": 1}, kind(level=2, candidates=1), size=10_000, seed=0)
    assert_shares(moves, {0: 0.7, 1: 0.3})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seen", [0, 1])
def test_many_candidates_and_samples_give_the_best_response(kind, seen):
    # P1 plays B, which equals C with probability 0.66. So P2, who wants to differ, plays 1 - C.
    strategy = kind(level=2, candidates=20, samples=200)
    assert np.all(SIX_NODES.decide("P2", {"C": seen}, strategy, size=4, seed=0) == 1 - seen)


def test_many_candidates_and_samples_give_the_posterior_median_in_a_continuous_game():
    strategy = LikelihoodWeighted(level=1, candidates=500, samples=3000)
    moves = archer().decide("aim", {"forecast": 8.0}, strategy, size=12, seed=0)
    assert_mean(moves, -8 * 100 / 109)
    assert moves.std() < 0.3


@pytest.mark.parametrize(("players", "level"), [(2, 1), (2, 4), (3, 3), (4, 3)])
def test_tree_of_reasoning_has_the_size_that_the_complexity_section_gives(players, level):
    # With one world, each box of the paper's figure scores its two candidates once.
    scored = Counter()

    def utility(**nodes):
        scored["rows"] += len(nodes["p0"])
        return sum(nodes.values())

    game = Game(**{f"p{i}": normal_player(utility) for i in range(players)})
    game.play(DRelaxed(level=level, candidates=2, samples=1), seed=0)
    assert scored["rows"] / 2 == sum((players - 1) ** j * players for j in range(level))


@pytest.mark.parametrize(("kind", "worlds"), [(Relaxed, 50), (DRelaxed, 10)])
def test_d_relaxed_shares_the_non_descendants_and_redraws_the_descendants(kind, worlds):
    seen = {}

    def utility(weather, crop):
        seen.update(weather=weather, crop=crop)
        return crop

    game = Game(
        weather=Chance(stats.norm()),
        sow=normal_player(utility),
        crop=Chance(lambda weather, sow: stats.norm(0 * sow)),
    )
    game.decide("sow", {}, kind(level=1, candidates=5, samples=10), seed=0)
    assert len(np.unique(seen["weather"])) == worlds
    assert len(np.unique(seen["crop"])) == 50


def test_duplicates_are_removed_and_ties_break_at_random():
    # Both moves are offered 1 - 0.9^5 - 0.1^5 of the time, and then each is as likely.
    game = Game(x=player(lambda: 1.0, satisficing=Categorical({0: 0.9, 1: 0.1})))
    ones = 0.1**5 + (1 - 0.9**5 - 0.1**5) / 2
    moves = game.decide("x", {}, Relaxed(level=1), size=20_000, seed=0)
    assert_shares(moves, {0: 1 - ones, 1: ones})


def test_weights_far_below_the_smallest_float_still_rank_the_candidates():
    strategy = LikelihoodWeighted(level=1, candidates=50, samples=200)
    reasoning = archer().inspect("aim", {"forecast": 500.0}, strategy, size=50, seed=0)
    assert np.all(reasoning.log_weight < -5000)
    assert np.all(reasoning.moves < -15)  # against the strongest wind that was imagined
