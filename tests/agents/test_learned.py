import subprocess
import sys
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from extras import need
from tables import unnamed

from tcas_agents import LearnedPilot, Network
from tcas_agents.learned import network
from tcas_env import Config, InputError, Model, compare, evaluate, make_pilot

ENV_ID = "tcas_env:TCAS/Encounter-v0"
CONTROLS = ["once", "continuous"]


@pytest.fixture(scope="module")
def observations():
    return gymnasium.make_vec(ENV_ID, 300, partner="obedient").reset(seed=0)[0]


@pytest.fixture
def arrays(tmp_path):
    """The contents of a good file."""
    LearnedPilot().network.save(tmp_path / "good.npz")
    with np.load(tmp_path / "good.npz", allow_pickle=False) as saved:
        return dict(saved)


@pytest.mark.slow
@pytest.mark.parametrize("control", CONTROLS)
def test_ppo_beats_level_2_and_obedient_on_a_seed_that_it_never_saw(control):
    config = Config.preset("boston").updated({"control": control})
    paired = compare(["ppo", "level-2", "obedient"], 10_000, partner="level-2", config=config)
    for other in paired.differences().values():
        assert other["utility"]["high"] < 0


def test_a_network_computes_what_its_layers_say():
    layers = ((np.array([[1.0], [2.0]]), np.array([0.5])), (np.array([[3.0]]), np.array([-1.0])))
    small = Network(layers=layers, control="once", action_scale=np.array([50.0]))
    assert small(np.array([[0.25, -0.5]])) == pytest.approx(3 * np.tanh(-0.25) - 1)


@pytest.mark.parametrize("size", [1, 2, 7, 64])
def test_an_action_does_not_depend_on_its_batch(observations, size):
    weights = LearnedPilot().network
    parts = [weights(observations[first : first + size]) for first in range(0, 300, size)]
    np.testing.assert_array_equal(np.concatenate(parts), weights(observations))


def test_one_observation_gets_one_action(observations):
    pilot = LearnedPilot()
    np.testing.assert_array_equal(pilot.act(observations[5]), pilot.act(observations)[5])


def test_a_saved_one_move_network_holds_its_move_under_continuous_control(tmp_path):
    LearnedPilot().network.save(path := tmp_path / "my pilot, 2.NPZ")
    once = evaluate(["ppo", "obedient"], 200).table
    held = evaluate([path, "obedient"], 200, config={"control": "continuous"}).table
    np.testing.assert_allclose(held["utility_0"], once["utility_0"], rtol=1e-6)


def test_ppo_flies_without_torch():
    program = "import sys, tcas_agents; tcas_agents.LearnedPilot(); print('torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 4}, "format version 4, and this tcas-env reads up to 3"),
        ({"format_version": None}, "has no 'format_version'"),
        ({"biases_1": None}, "has no 'biases_1'"),
        ({"weights_1": np.zeros((3, 64))}, r"weights_1 has shape \(3, 64\), not \(64, 64\)"),
        ({"biases_2": np.array([np.nan])}, "biases_2 must be"),
        ({"control": "twice"}, "control is twice"),
        ({"origin": np.array([{}], object)}, "allow_pickle"),
        ({"weights_0": np.zeros((8, 64))}, r"observations of shape \(8,\), and here .* \(22,\)"),
        ({"weights_2": np.zeros((64, 2)), "biases_2": np.zeros(2)}, r"actions of shape \(2,\)"),
        ({"action_scale": np.array([40.0])}, "an action of 1 means"),
    ],
)
def test_an_unfit_file_is_refused_by_name(tmp_path, arrays, changes, message):
    kept = {name: value for name, value in (arrays | changes).items() if value is not None}
    np.savez(tmp_path / "mine.npz", **kept)
    with pytest.raises(InputError, match=rf"mine\.npz.*{message}"):
        make_pilot(tmp_path / "mine.npz", Model())


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_a_file_that_was_cut_short_is_refused_by_name(tmp_path, arrays, share):
    content = (tmp_path / "good.npz").read_bytes()
    (tmp_path / "cut.npz").write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=r"cut\.npz cannot be read"):
        Network.load(tmp_path / "cut.npz")


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    wide = ((np.zeros((22, 10_000)), np.zeros(10_000)),)
    replace(LearnedPilot().network, layers=wide).save(tmp_path / "wide.npz")
    monkeypatch.setattr(network, "MAX_BYTES", 100_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        Network.load(tmp_path / "wide.npz")


@pytest.mark.parametrize("pilot", ["ppo", LearnedPilot], ids=["by name", "as an object"])
def test_ppo_is_refused_where_turns_are_on(pilot):
    with pytest.raises(InputError, match=r"ppo was made for actions of shape \(1,\).*turns are on"):
        evaluate(pilot if isinstance(pilot, str) else pilot(), 1, advisor="maintain")


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        ("PPO", {}),
        ("A2C", {"use_sde": True}),
        ("SAC", {"buffer_size": 1}),
        ("TD3", {"buffer_size": 1}),
    ],
)
def test_a_stable_baselines_file_flies_as_its_model_does(tmp_path, algorithm, options):
    env = gymnasium.make(ENV_ID, partner="obedient")
    model = getattr(need("stable_baselines3"), algorithm)("MlpPolicy", env, seed=0, **options)
    model.save(tmp_path / "mine.zip")
    saved, live = (unnamed(evaluate(each, 20)) for each in (tmp_path / "mine.zip", model))
    assert saved.equals(live)


def test_an_unfit_stable_baselines_file_is_refused_by_name(tmp_path):
    need("stable_baselines3").PPO("MlpPolicy", "Pendulum-v1").save(tmp_path / "pendulum.zip")
    (tmp_path / "text.zip").write_text("no archive")
    for name, message in [
        ("pendulum.zip", r"was made for observations of shape \(3,\)"),
        ("text.zip", "is not a Stable-Baselines3 model"),
        ("missing.zip", "is not a file"),
    ]:
        with pytest.raises(InputError, match=f"{name} {message}"):
            make_pilot(tmp_path / name, Model())
