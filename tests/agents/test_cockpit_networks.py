"""The forecast, the planner, and the networks that fly from a cockpit."""

from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from extras import need

from tcas_agents import Network, forecast
from tcas_agents.learned import advisors
from tcas_agents.learned.cockpit_features import cockpit_inputs
from tcas_agents.learned.network import Gru, shipped
from tcas_agents.learned.pilots import LearnedPilot
from tcas_env import InputError, Model, evaluate, make_pilot, scenarios, training_env

ROOT = Path(__file__).parents[2]
LATE = "converging,closest_s=[12,18],vertical_miss_sigma_ft=60,horizontal_miss_sigma_ft=150"


@pytest.fixture
def ppo(script):
    need("torch")
    return script("ppo")


def flown(steps=6):
    envs = training_env("tcas-v3", 45)
    seen, _ = envs.reset(seed=0)
    for _ in range(steps):
        seen = envs.step(np.full((45, 1), 0.3))[0]
    return seen, envs.scaled_state()


def test_the_forecast_is_the_miss_that_is_then_flown_beside_a_contrary_pilot():
    settings = {"tcas_ii.reverse": False, "tcas_ii.strengthen": False, "tcas_ii.weaken": False}
    config = Model("cockpit").config.updated(settings)
    scenario = replace(scenarios("tcas-v3", "train")[0], partner="contrary", config=config)
    envs = training_env([replace(scenario, encounters=LATE)], 200)
    seen, true = envs.reset(seed=0)[0], forecast.Entries(forecast.STATE, envs.scaled_state())
    expected = forecast.from_state(forecast.Entries(forecast.OBSERVATION, seen), true)
    misses_ft = expected.misses_ft(np.full((200, 1), 20.0))[:, 0, 0]

    options = {"config": config, "encounters": LATE, "partner": "contrary"}
    constant = lambda seen: np.full(len(seen), 20 / 50)  # noqa: E731
    real_ft = [
        evaluate(constant, 1, seed, **options).table.vertical_miss_ft[0] for seed in range(30)
    ]
    assert np.median(abs(abs(misses_ft[:30]) - real_ft)) < 3


def test_the_planner_has_far_fewer_nmacs_than_eager_and_is_marked_as_privileged():
    options = {"config": {"preset": "cockpit", "aircraft": 3}, "encounters": LATE}
    eager, planner = (evaluate(x, 300, partner="contrary", **options) for x in ("eager", "planner"))
    assert planner.table["nmac_0"].sum() < eager.table["nmac_0"].sum() / 4
    assert planner.manifest["privileged"]


def test_the_features_of_the_shipped_networks_have_not_changed():
    values = cockpit_inputs(*flown()).values
    pinned = np.loadtxt(Path(__file__).with_suffix(".txt"))
    np.testing.assert_allclose([values.mean(axis=0), values.std(axis=0)], pinned, atol=1e-3)


def test_the_features_of_an_observation_do_not_depend_on_the_true_state():
    seen, states = flown()
    alone = cockpit_inputs(seen).values
    assert np.array_equal(alone, cockpit_inputs(seen, states).values[:, : alone.shape[1]])


def test_ppo_flies_alike_in_an_environment_and_in_any_batch():
    options = {"config": {"preset": "cockpit", "meetings": 5}, "encounters": LATE}
    tables = [
        evaluate("ppo", 20, partner="population", batch_size=size, **options).table
        for size in (5, 20)
    ]
    assert tables[0].equals(tables[1])
    env = gymnasium.make("tcas_env:TCAS/Encounter-v1", nmac_penalty=0, **options)
    pilot, (seen, _) = make_pilot("ppo", env.unwrapped.model), env.reset(seed=0)
    state, paid, done = pilot.initial_state(1), 0.0, False
    while not done:
        action, state = pilot.act(seen, state)
        seen, reward, done, *_ = env.step(action)
        paid += reward
    assert paid == pytest.approx(tables[0]["utility_0"][:5].sum())


def test_the_shipped_ppo_is_one_of_the_baselines():
    origins = {Network.load(path).origin for path in (ROOT / "baselines/tcas-v3").glob("*.npz")}
    assert len(origins) == 9
    assert shipped("ppo-cockpit").origin in origins


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("sequential", "pilot of the cockpit game, and this is the sequential game"),
        ({"preset": "cockpit", "sight": {"intruders": 2}}, "sight.intruders=4, and here it is 2"),
        ({"preset": "cockpit", "moves": {"max_rate_fps": 60.0}}, "max_rate_fps=50, and here"),
    ],
)
def test_another_layout_is_refused(config, message):
    with pytest.raises(InputError, match=message):
        make_pilot(ROOT / "baselines/tcas-v3/recurrent-0.npz", Model(config))


def test_a_recurrent_layer_of_the_wrong_shape_is_refused(tmp_path):
    network = shipped("ppo-cockpit")
    memory = network.memory._replace(state_biases=np.zeros(3))
    replace(network, memory=memory).save(tmp_path / "bad.npz")
    with pytest.raises(InputError, match=r"gru_state_biases has shape \(3,\)"):
        Network.load(tmp_path / "bad.npz")


@pytest.mark.parametrize("method", ["plain", "recurrent", "reference"])
def test_a_saved_network_gives_the_probabilities_that_torch_does(ppo, method, tmp_path):
    torch = ppo.torch
    torch.manual_seed(0)
    agent, inputs = ppo.Agent(method), torch.randn(4, 3, ppo.INPUTS[ppo.TRUE])
    starts = torch.zeros(4, 3, dtype=torch.bool)
    expected = agent(inputs, starts, torch.zeros(3, agent.memory_size))[0].detach()
    agent.network("a test").save(tmp_path / "a.npz")
    network, state = Network.load(tmp_path / "a.npz"), None
    for step in range(4):
        logits, state = network.step(inputs[step, :, : network.shape[0]].numpy(), state)
        np.testing.assert_allclose(torch.tensor(logits).log_softmax(-1), expected[step], atol=1e-5)


@pytest.mark.slow
def test_a_short_run_chooses_a_checkpoint_that_can_be_flown(ppo, tmp_path, capsys):
    sizes = ["--steps", "4320", "--num-envs", "18", "--minibatches", "2"]
    out = tmp_path / "new" / "mine.npz"
    ppo.main(
        ["--method", "partner-model", *sizes, "--validation-episodes", "10", "--out", str(out)]
    )
    assert "validation scores" in capsys.readouterr().out
    assert len(evaluate(out, 5, config="cockpit").table) == 5


@pytest.mark.parametrize("arguments", [["--seed", "-1"], ["--steps", "0"], ["--out", "a.zip"], []])
def test_bad_options_and_an_existing_file_are_refused_before_training(ppo, tmp_path, arguments):
    (out := tmp_path / "a.npz").write_text("mine")
    other = [] if not arguments else ["--out", str(tmp_path / "b.npz")]
    with pytest.raises(SystemExit):
        ppo.main(["--out", str(out), *other, *arguments])
    assert out.read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("ppo-once", lambda path, model: LearnedPilot(model, path=path)),
        ("ppo-advisor", advisors.load_npz),
        ("ppo-advisor-v2", advisors.load_npz),
    ],
)
def test_a_memory_that_would_not_be_kept_is_refused(tmp_path, name, load):
    network = shipped(name)
    first, (weights, biases), *rest = network.layers
    memory = Gru(np.zeros((len(weights), 3)), np.zeros(3), np.zeros((1, 3)), np.zeros(3))
    layers = first, (np.vstack([weights, weights[:1]]), biases), *rest
    replace(network, layers=layers, memory=memory).save(tmp_path / "memory.npz")
    with pytest.raises(InputError, match="recurrent layer"):
        load(tmp_path / "memory.npz", Model("sequential"))


@pytest.mark.parametrize("name", ["planner", "reference"])
def test_a_pilot_that_sees_the_state_takes_one_observation_too(name):
    pilot, (seen, states) = make_pilot(name, Model("cockpit")), flown()
    assert np.array_equal(pilot.act(seen[3], states[3]), pilot.act(seen, states)[3])
