import runpy
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
import pytest
from extras import need

from tcas_agents import Network
from tcas_env import scenarios

sb3 = need("stable_baselines3")
script = runpy.run_path(Path(__file__).parents[2] / "scripts" / "train_ppo.py")


@pytest.mark.parametrize("control", ["once", "continuous"])
def test_a_short_run_writes_its_network_and_curve(tmp_path, control):
    out = tmp_path / "new" / "mine.npz"
    script["main"](["--control", control, "--steps", "1", "--out", str(out)])
    network = Network.load(out)
    assert network.control == control
    for each in scenarios():
        open_to_it = each.config.control == control and not each.held_out
        assert (each.name in network.origin) == open_to_it
    assert imageio.imread(out.with_suffix(".png")).std() > 0


def test_the_exported_network_acts_as_the_trained_policy_does():
    plain = script["EncounterVecEnv"](64, partner="obedient")
    envs = script["Standardised"](plain, warm_up_steps=2, seed=0)
    model = sb3.PPO("MlpPolicy", envs, n_steps=4, learning_rate=0.01, seed=0).learn(256)
    network = Network(layers=script["_layers"](model, envs), control="once", action_scale=[50.0])
    envs.seed(100)
    expected, _ = model.predict(envs.reset(), deterministic=True)
    envs.seed(100)
    assert expected.std() > 0.01
    np.testing.assert_allclose(network(plain.reset()).clip(-1, 1), expected, atol=1e-5)


@pytest.mark.parametrize(
    "arguments", [["--seed", "999999"], ["--seed", "-1"], ["--steps", "0"], ["--out", "mine.zip"]]
)
def test_bad_options_are_refused_before_training(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        script["main"](arguments)
    assert f"{arguments[0]} must" in capsys.readouterr().err


@pytest.mark.parametrize("precious", ["mine.npz", "mine.png"])
def test_training_overwrites_nothing(tmp_path, capsys, precious):
    (tmp_path / precious).write_text("precious")
    with pytest.raises(SystemExit):
        script["main"](["--out", str(tmp_path / "mine.npz")])
    assert f"{precious} exists already" in capsys.readouterr().err
