"""Proposals, and drawing again after a zero weight, as the paper's encounter uses them."""

import numpy as np
from scipy import stats
from small_games import archer, assert_mean, player

from tcas_agents.netform import Chance, DRelaxed, Game, LikelihoodWeighted


def alarm(threshold, **options):
    return Game(
        heat=Chance(stats.norm()),
        alarm=Chance(lambda heat: heat > threshold),
        guard=player(lambda heat: heat, observes=["alarm"], **options),
    )


def test_the_exact_posterior_as_proposal_makes_every_weight_the_evidence():
    game = archer(proposals={"wind": lambda forecast: stats.norm(forecast / 1.09, 30 / 109**0.5)})
    reasoning = game.inspect("aim", {"forecast": 25.0}, LikelihoodWeighted(), size=20, seed=0)
    assert np.allclose(reasoning.log_weight, stats.norm(0, 109**0.5).logpdf(25))
    assert np.allclose(reasoning.effective_samples, 10)


def test_redrawing_fills_every_sample_from_the_posterior():
    strategy = LikelihoodWeighted(level=1, tries=2000)
    reasoning = alarm(2).inspect("guard", {"alarm": True}, strategy, size=500, seed=0)
    assert np.all(reasoning.effective_samples == 10)
    assert_mean(reasoning.utilities[:, 0], stats.truncnorm(2, np.inf).mean())


def test_a_world_gets_exactly_its_tries():
    strategy = LikelihoodWeighted(level=1, samples=100, tries=7)
    reasoning = alarm(1).inspect("guard", {"alarm": True}, strategy, size=500, seed=0)
    assert_mean(reasoning.effective_samples / 100, 1 - stats.norm.cdf(1) ** 7)


def test_keep_last_keeps_the_last_of_the_tries():
    strategy = LikelihoodWeighted(level=1, samples=1, tries=3, keep_last=True)
    reasoning = alarm(1).inspect("guard", {"alarm": True}, strategy, size=20_000, seed=0)
    assert_mean(reasoning.utilities[:, 0] <= 1, stats.norm.cdf(1) ** 3)


def test_a_proposal_about_the_truth_reaches_an_observation_that_the_prior_never_would():
    game = alarm(8, proposals={"heat": lambda true_heat: stats.norm(true_heat, 0.3)})
    strategy = LikelihoodWeighted(level=1, samples=2000, tries=100)
    reasoning = game.inspect(
        "guard", {"alarm": True}, strategy, truth={"heat": 8.1}, size=30, seed=0
    )
    assert_mean(reasoning.utilities[:, 0], stats.truncnorm(8, np.inf).mean())


def test_the_truth_of_an_imagined_player_is_the_imagined_world():
    # b's proposal is a point at the truth, so b always names the coin of the world it stands in.
    game = Game(
        coin=Chance(stats.bernoulli(0.5)),
        fog=Chance(lambda coin: 0 * coin),
        a=player(lambda b, coin: 1.0 * (b == coin)),
        b=player(
            lambda b, coin: 1.0 * (b == coin),
            observes=["fog"],
            proposals={"coin": lambda true_coin: true_coin},
        ),
    )
    strategy = LikelihoodWeighted(level=2, candidates=40)
    assert np.all(game.inspect("a", {}, strategy, size=50, seed=0).utilities[:, 0] == 1)
    plays = game.play(strategy, size=50, seed=0)
    assert np.array_equal(plays["b"], plays["coin"])


def test_nobody_is_asked_to_reason_in_a_world_that_is_already_ruled_out():
    # With the switch off and the lamp lit, b would find its observation impossible.
    game = Game(
        switch=Chance(stats.bernoulli(0.5)),
        lamp=Chance(lambda switch: switch),
        b=player(lambda b: b, observes=["switch", "lamp"]),
        a=player(lambda switch, b: switch + 0 * b, observes=["lamp"]),
    )
    strategy = LikelihoodWeighted(level=2, samples=40)
    assert np.all(game.inspect("a", {"lamp": 1}, strategy, size=20, seed=0).utilities[:, 0] == 1)


def test_redrawn_worlds_go_back_to_the_decisions_that_asked_for_them():
    game = Game(
        die=Chance(stats.randint(0, 6)),
        face=Chance(lambda die: die),
        x=player(lambda die: die, observes=["face"]),
    )
    faces = np.arange(600) % 6
    for strategy in (DRelaxed(level=1), LikelihoodWeighted(level=1, tries=500)):
        reasoning = game.inspect("x", {"face": faces}, strategy, per_row=True, seed=0)
        assert np.array_equal(reasoning.utilities[:, 0], faces)
