"""Textbook games whose level-K predictions are known, and the two other models of players."""

import numpy as np
import pytest
from scipy import special, stats
from small_games import assert_mean, assert_shares, player

from tcas_agents.netform import (
    Categorical,
    Chance,
    CognitiveHierarchy,
    Decision,
    DRelaxed,
    Game,
    LikelihoodWeighted,
    Quantal,
    bind,
)


def pair(payoff, **options):
    return Game(
        a=player(bind(payoff, "a", "b"), **options), b=player(bind(payoff, "b", "a"), **options)
    )


@pytest.mark.parametrize("level", [0, 1, 2, 3, 4])
def test_level_k_asks_for_20_less_k_in_the_11_20_game(level):
    # Arad and Rubinstein: you get what you ask, and 20 more for asking one less than the other.
    game = pair(lambda own, other: own + 20 * (own == other - 1), moves=range(11, 21), level_0=20)
    plays = game.play(DRelaxed(level=level, candidates=150, samples=1), size=50, seed=0)
    assert np.all(plays["a"] == 20 - level)


@pytest.mark.parametrize("level", [1, 2, 3])
def test_level_k_guesses_50_times_two_thirds_to_the_k_in_the_beauty_contest(level):
    # Nagel's game, with the target taken from the others' guesses, as in a large group.
    def payoff(own, *others):
        return -((own - 2 / 3 * np.mean(others, axis=0)) ** 2)

    guess = stats.uniform(0, 100)
    players = {
        name: Decision(
            level_0=guess, satisficing=guess, utility=bind(payoff, name, *"abc".replace(name, ""))
        )
        for name in "abc"
    }
    strategy = DRelaxed(level=level, candidates=100, samples=3)
    moves = Game(**players).decide("a", {}, strategy, size=300, seed=0)
    assert_mean(moves, 50 * (2 / 3) ** level)


def test_a_level_2_leader_plays_stackelberg_and_a_level_1_leader_does_not():
    # Price is 12 - total. The leader makes 6 if it foresees the reply, and 4 against a fixed 4.
    def profit(own, other):
        return own * (12 - own - other)

    game = Game(
        leader=player(bind(profit, "leader", "follower"), moves=range(0, 13, 2)),
        follower=player(
            bind(profit, "follower", "leader"), moves=range(7), observes=["leader"], level_0=4
        ),
    )
    naive, shrewd = (LikelihoodWeighted(level=k, candidates=100, samples=1) for k in (1, 2))
    for leader, made, reply in [(naive, 4, 4), (shrewd, 6, 3)]:
        plays = game.play({"leader": leader, "follower": naive}, size=100, seed=0)
        assert np.all(plays["leader"] == made)
        assert np.all(plays["follower"] == reply)


def test_an_observed_continuous_move_is_weighted_by_its_density():
    # The seller plays the highest of 4 uniform candidates if keen, else the lowest. So the density
    # of a bid x is 4 x^3 or 4 (1 - x)^3, and a level-2 buyer reads keenness from it.
    unit = stats.uniform()
    game = Game(
        keen=Chance(stats.bernoulli(0.5)),
        bid=Decision(
            observes=["keen"],
            level_0=unit,
            satisficing=unit,
            utility=lambda keen, bid: (2 * keen - 1) * bid,
        ),
        buyer=player(lambda keen: keen, observes=["bid"]),
    )
    strategy = LikelihoodWeighted(level=2, candidates=4, samples=100)
    reasoning = game.inspect("buyer", {"bid": 0.7}, strategy, size=100, seed=0)
    assert_mean(reasoning.estimates[:, 0], 2 * 0.7**3)
    assert_mean(np.exp(reasoning.log_weight), 2 * 0.7**3 + 2 * 0.3**3)


@pytest.mark.parametrize("precision", [0, 0.7, 1e6])
def test_quantal_choice_is_the_logit_of_the_mean_utility_whatever_the_weights(precision):
    game = Game(
        hidden=Chance(stats.norm()),
        signal=Chance(lambda hidden: stats.norm(hidden, 50)),
        x=player(lambda x: x, moves=[0, 1, 3], observes=["signal"]),
    )
    strategy = Quantal(level=1, candidates=40, samples=2, precision=precision)
    moves = game.decide("x", {"signal": 2.0}, strategy, size=10_000, seed=0)
    logit = special.softmax(precision * np.array([0, 1, 3]))
    assert_shares(moves, dict(zip([0, 1, 3], logit, strict=True)))


def test_a_quantal_player_imagines_quantal_opponents():
    game = pair(lambda own, other: 2.0 * own * other, level_0=1)
    strategy = Quantal(level=2, candidates=30, samples=1, precision=0.5)
    reasoning = game.inspect("a", {}, strategy, size=10_000, seed=0)
    assert_mean(np.nanmax(reasoning.utilities, axis=1), 2 * special.expit(0.5 * 2))


@pytest.mark.parametrize("level", [1, 2, 3])
def test_a_hierarchy_player_meets_truncated_poisson_levels(level):
    # Each player goes one above the other. With one world, a move is 1 + the imagined move.
    game = pair(lambda own, other: -abs(own - other - 1), moves=range(4), level_0=0)
    shares = [np.array([1.0, 0, 0, 0])]
    for k in range(1, level + 1):
        poisson = stats.poisson.pmf(range(k), 1.5)
        shares.append(np.roll(poisson @ shares / poisson.sum(), 1))
    strategy = CognitiveHierarchy(level=level, candidates=50, samples=1)
    moves = game.decide("a", {}, strategy, size=10_000, seed=0)
    assert_shares(moves, dict(enumerate(shares[level])))


def test_a_followers_level_is_drawn_for_each_world_and_shared_by_the_candidates():
    game = Game(
        first=player(lambda second: second, satisficing=stats.uniform()),
        second=player(lambda second: second, observes=["first"], level_0=0, satisficing=1),
    )
    strategy = CognitiveHierarchy(level=2, samples=4, mean_level=1)
    thinkers = 4 * game.inspect("first", {}, strategy, size=5000, seed=0).utilities
    assert np.all(thinkers == thinkers[:, :1])
    assert_shares(thinkers[:, 0], {n: stats.binom.pmf(n, 4, 0.5) for n in range(5)})


def test_a_hierarchy_player_infers_the_level_behind_an_observed_move():
    # Level 0 says "yes" a fifth of the time and level 1 always, and they are equally common.
    game = Game(
        first=player(
            lambda: 0, level_0=Categorical({"yes": 0.2, "no": 0.8}), satisficing=lambda: "yes"
        ),
        second=player(lambda: 0, observes=["first"]),
    )
    strategy = CognitiveHierarchy(level=2, mean_level=1)
    reasoning = game.inspect("second", {"first": "yes"}, strategy, size=2000, seed=0)
    assert_mean(np.exp(reasoning.log_weight), 0.6)
