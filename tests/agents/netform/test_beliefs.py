"""Players whose picture of the net differs from the real one."""

import numpy as np
from scipy import stats
from small_games import archer, assert_mean, player

from tcas_agents.netform import Chance, Game, LikelihoodWeighted


def test_a_player_infers_from_its_beliefs_while_the_world_follows_the_real_net():
    # The archer thinks that the forecast runs high by about 6, and so aims 6 * 100 / 110 higher.
    beliefs = {"bias": stats.norm(6, 1), "forecast": lambda wind, bias: stats.norm(wind + bias, 3)}
    strategy = LikelihoodWeighted(level=1, candidates=40, samples=300)
    plays = archer(beliefs=beliefs).play(strategy, size=300, seed=0, fixed={"wind": 0.0})
    assert list(plays) == ["wind", "forecast", "aim"]
    assert_mean(plays["forecast"], 0)
    assert_mean(plays["aim"] + plays["forecast"] * 100 / 110, 6 * 100 / 110)


def test_an_imagined_opponent_keeps_its_own_beliefs():
    game = Game(
        price=Chance(0),
        a=player(lambda price, b: price + b, beliefs={"price": 10}),
        b=player(lambda price, b: -abs(b - price), moves=[0, 2, 10], beliefs={"price": 2}),
    )
    reasoning = game.inspect("a", {}, LikelihoodWeighted(candidates=60), size=20, seed=0)
    assert np.all(reasoning.utilities[:, 0] == 12)


def test_an_opponents_truth_is_imagined_even_where_beliefs_cut_its_link():
    game = Game(
        coin=Chance(1),
        fog=Chance(lambda coin: 0 * coin),
        a=player(lambda b: b, beliefs={"fog": 0}),
        b=player(
            lambda b, coin: 1.0 * (b == coin),
            observes=["fog"],
            proposals={"coin": lambda true_coin: true_coin},
        ),
    )
    reasoning = game.inspect("a", {}, LikelihoodWeighted(candidates=60), size=20, seed=0)
    assert np.all(reasoning.utilities[:, 0] == 1)
