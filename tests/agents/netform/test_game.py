"""Kinds of node, the interface, and memory."""

import dataclasses
import pickle
import subprocess
import sys
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matplotlib.patches import Ellipse, FancyArrowPatch, Rectangle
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
    bind,
)
from tcas_agents.netform.rows import Chunks, first_occurrences

LEVEL_1 = LikelihoodWeighted(level=1)
VECTORS = {
    "elementwise": stats.norm([1, 2, 3], 1),
    "multivariate": stats.multivariate_normal([1, 2, 3]),
    "dirichlet": stats.dirichlet([1, 2, 3]),
    "multinomial": stats.multinomial(6, [0.2, 0.3, 0.5]),
    "tuples": Categorical([(1, 2, 3), (3, 2, 1)]),
    "plain": [1, 2, 3],
}


@pytest.mark.parametrize("size", [1, 2, 3, 4])
@pytest.mark.parametrize("kind", VECTORS)
def test_a_vector_is_never_mistaken_for_rows(kind, size):
    game = Game(
        root=Chance(stats.norm()),
        vector=Chance(lambda root: VECTORS[kind]),
        echo=Chance(lambda vector: stats.norm(vector, 1)),
        total=Chance(lambda echo: echo.sum(axis=1)),
        x=player(lambda x, total: x * total, observes=["vector"]),
    )
    plays = game.play(LikelihoodWeighted(level=1, candidates=3, samples=3), size=size, seed=0)
    assert plays["vector"].shape == plays["echo"].shape == (size, 3)
    assert plays["total"].shape == plays["x"].shape == (size,)


def test_a_vector_move_answers_a_vector_observation():
    game = Game(
        target=Chance(stats.norm([0, 0], 1)),
        seen=Chance(lambda target: stats.norm(target, 1)),
        shot=Decision(
            observes="seen",
            level_0=lambda seen: seen,
            satisficing=stats.uniform([-3.5, -2], 5),
            utility=lambda target, shot: -((target - shot) ** 2).sum(axis=1),
        ),
    )
    strategy = LikelihoodWeighted(level=1, candidates=100, samples=300)
    assert_mean(game.decide("shot", {"seen": [-2, 1]}, strategy, size=100, seed=0), [-1, 0.5])


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy's newer distributions")
def test_scipys_newer_distributions_sample_and_weigh_like_the_classic_ones():
    game = Game(
        p=Chance(stats.Uniform(a=0, b=1)),
        heads=Chance(lambda p: stats.Binomial(n=4, p=p)),
        x=player(lambda p: p, observes=["heads"]),
    )
    by_rejection = game.inspect("x", {"heads": 3}, DRelaxed(level=1), size=200, seed=0)
    assert_mean(by_rejection.utilities[:, 0], 4 / 6)  # Laplace's rule of succession
    assert_mean(game.inspect("x", {"heads": 3}, LEVEL_1, size=500, seed=0).estimates[:, 0], 4 / 30)


@pytest.mark.parametrize(
    "strategy", [DRelaxed(level=1, samples=40), LikelihoodWeighted(samples=40)]
)
def test_labels_serve_as_values_and_as_moves(strategy):
    game = Game(
        wet=Chance(stats.bernoulli(0.5)),
        sky=Chance(lambda wet: Categorical({"grey": 0.2 + 0.6 * wet, "blue": 0.8 - 0.6 * wet})),
        coat=player(lambda wet, coat: 1.0 * ((coat == "on") == wet), ["on", "off"], observes="sky"),
    )
    moves = game.decide("coat", {"sky": "grey"}, strategy, size=4000, seed=0)
    assert_shares(moves, {"on": 31 / 32, "off": 1 / 32})  # unless all five candidates are "off"


def test_nan_can_stand_for_no_signal():
    game = Game(
        coin=Chance(stats.bernoulli(0.5)),
        signal=Chance(lambda coin: np.where(coin, 5.0, np.nan)),
        x=player(lambda coin: 1 + coin, observes=["signal"]),
    )
    reasoning = game.inspect("x", {"signal": np.nan}, DRelaxed(level=1), size=5, seed=0)
    assert np.all(reasoning.utilities[:, 0] == 1)


def test_each_decision_may_have_its_own_observation():
    forecasts = np.linspace(-15, 15, 300)
    strategy = LikelihoodWeighted(level=1, candidates=40, samples=300)
    moves = archer().decide("aim", {"forecast": forecasts}, strategy, per_row=True, seed=0)
    misses = moves + forecasts / 1.09
    assert_mean(misses, 0)
    assert misses.std() < 1.5


def test_a_seed_fixes_the_result_and_inspect_shows_the_same_decisions():
    game, question = archer(), ("aim", {"forecast": 1.0}, LEVEL_1)
    moves = game.decide(*question, size=3000, seed=7)
    assert np.array_equal(moves, game.inspect(*question, size=3000, seed=7).moves)
    assert not np.array_equal(moves, game.decide(*question, size=3000, seed=8))


def test_a_fixed_node_is_held_and_its_children_follow():
    game = archer()
    plays = game.play(LEVEL_1, size=2000, seed=0, fixed={"wind": 12.0})
    assert np.all(plays["wind"] == 12)
    assert_mean(plays["forecast"], 12)
    assert np.array_equal(game.utilities(plays)["aim"], -abs(12 + plays["aim"]))


def test_an_argument_with_a_default_is_not_a_parent():
    game = Game(y=Chance(lambda x, scale=3: scale * x), x=Chance(2))
    assert game.play({})["y"].tolist() == [6]


def test_a_game_cannot_be_changed():
    game = archer()
    with pytest.raises(dataclasses.FrozenInstanceError):
        game.nodes = {}
    with pytest.raises(TypeError):
        game.nodes["wind"] = Chance(0)
    with pytest.raises(TypeError):
        game.nodes["aim"].proposals["wind"] = stats.norm()


def test_a_game_of_named_functions_can_be_sent_to_another_process():
    game = Game(coin=Chance(stats.norm()), x=player(bind(np.multiply, "coin", "x")))
    copy = pickle.loads(pickle.dumps(game))
    assert np.array_equal(*(each.play(LEVEL_1, size=50, seed=0)["x"] for each in (game, copy)))


@given(arrays(float, (3, 6, 2), elements=st.sampled_from([0.0, -0.0, 1.0, np.nan])))
def test_duplicate_vectors_are_found_as_a_list_would_find_them(values):
    rows = np.nan_to_num(values, nan=9).tolist()
    expected = [[row.index(move) == i for i, move in enumerate(row)] for row in rows]
    assert first_occurrences(values).tolist() == expected


@pytest.mark.parametrize("kind", [Relaxed, LikelihoodWeighted])
def test_tiny_chunks_give_the_same_weighted_mean(kind, monkeypatch):
    monkeypatch.setattr(Chunks, "FIRST_ROWS", 7)
    monkeypatch.setattr(Chunks, "MOST_ROWS", 7)
    drawn = []

    def utility(p, x):
        drawn.append(p)
        return p * x

    game = Game(
        p=Chance(stats.uniform()),
        hit=Chance(lambda p: stats.bernoulli(p)),
        x=player(utility, moves=[2], observes=["hit"]),
    )
    reasoning = game.inspect("x", {"hit": 1}, kind(level=1, samples=50), seed=0)
    p = np.concatenate(drawn)
    weights = p if kind is LikelihoodWeighted else np.ones(50)
    assert max(map(len, drawn)) == 7
    assert reasoning.estimates[0, 0] == pytest.approx(np.mean(weights * 2 * p))
    assert reasoning.effective_samples[0] == pytest.approx(weights.sum() ** 2 / (weights @ weights))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("width", "size", "candidates", "samples"),
    [(1, 200_000, 5, 10), (1, 1, 3000, 3000), (1, 1, 2, 4_000_000), (2000, 300, 5, 10)],
)
def test_memory_does_not_grow_with_the_work(width, size, candidates, samples):
    # Held all at once, each of these would take over 200 MB.
    game = Game(
        load=Chance(stats.uniform(np.zeros(width))),
        flow=Chance(lambda load, x: load * x[:, None]),
        x=player(lambda flow: flow.sum(axis=1), satisficing=stats.uniform()),
    )
    tracemalloc.start()
    game.decide("x", {}, DRelaxed(candidates=candidates, samples=samples), size=size, seed=0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 100e6


def test_the_picture_tells_chance_from_decision_and_has_every_link():
    ax = archer().draw()
    shapes = {patch.get_label(): type(patch) for patch in ax.patches if patch.get_label()}
    assert shapes == {"wind": Ellipse, "forecast": Ellipse, "aim": Rectangle}
    assert sum(isinstance(patch, FancyArrowPatch) for patch in ax.patches) == 2
    ax.figure.canvas.draw()
    plt.close(ax.figure)


def test_the_library_imports_nothing_of_the_environment():
    code = (
        "import sys, importlib.util as u;"
        "sys.modules['tcas_agents'] = u.module_from_spec(u.find_spec('tcas_agents'));"
        "import tcas_agents.netform;"
        "print([name for name in ('tcas_env', 'matplotlib', 'numba') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
