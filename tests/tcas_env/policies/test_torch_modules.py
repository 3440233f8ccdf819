import copy
import importlib
import pickle
import subprocess
import sys

import numpy as np
import pytest
from trainees import CONTINUOUS, OPTIONS, EncounterVecEnv, table_of, torch, trained, vec_env

from tcas_env import PolicyError, from_sb3
from tcas_env.harness import cluster
from tcas_env.harness.run import Setup
from tcas_env.model.observation import SIZE

nn = torch.nn


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


def assert_close(one, other):
    np.testing.assert_allclose(one["utility_0"], other["utility_0"], rtol=0, atol=1e-3)


class Recurrent(nn.Module):
    def __init__(self, zeros=torch.zeros):
        super().__init__()
        self.cell, self.head, self.zeros = nn.GRUCell(SIZE, 9), nn.Linear(9, 1), zeros

    def initial_state(self, count):
        return {"hidden": self.zeros((count, 9))}

    def forward(self, observations, state):
        hidden = self.cell(observations, state["hidden"])
        return self.head(hidden), {"hidden": hidden}


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64, torch.bfloat16])
def test_a_module_flies_in_evaluation_mode_and_is_left_as_it_was(dtype):
    net = nn.Sequential(nn.Linear(SIZE, 8), nn.BatchNorm1d(8), nn.Dropout(), nn.Linear(8, 1))
    net.to(dtype)[0].eval()
    frozen = copy.deepcopy(net).eval().requires_grad_(False)
    expected = table_of(lambda seen: frozen(torch.from_numpy(seen).to(dtype)).double().numpy())
    assert_close(table_of(net), expected)
    assert [each.training for each in net.modules()] == [True, False, True, True, True]
    assert all(map(torch.equal, net.state_dict().values(), frozen.state_dict().values()))


@pytest.mark.parametrize("zeros", [torch.zeros, np.zeros])
def test_a_module_with_initial_state_equals_a_loop_that_carries_it(zeros):
    net, envs, utilities = Recurrent(zeros), EncounterVecEnv(1, **OPTIONS), []
    envs.seed(3)
    seen, state = envs.reset(), {"hidden": torch.zeros(1, 9)}
    while len(utilities) < 5:
        actions, state = net(torch.from_numpy(seen), state)
        seen, _, [ended], [info] = envs.step(actions.detach().numpy())
        if ended:
            state = {"hidden": torch.zeros(1, 9)}
            utilities.append(info["utility"])
    assert_close(table_of(net), {"utility_0": utilities})
    assert table_of(net, 200, batch_size=33).equals(table_of(net, 200, batch_size=200))


@pytest.mark.parametrize("method", ["forward", "act"])
@pytest.mark.parametrize("convert", [torch.from_numpy, torch.clone], ids=["arrays", "tensors"])
def test_a_modules_method_may_take_arrays_or_tensors(method, convert):
    layer = nn.Linear(SIZE, 1)
    kind = type("Net", (nn.Module,), {method: lambda self, seen, seeds: layer(convert(seen))})
    assert table_of(kind()).equals(table_of(layer))


def test_a_modules_mistakes_are_named():
    with pytest.raises(PolicyError, match=r"Linear raised RuntimeError in episode \d.*shapes"):
        table_of(nn.Linear(3, 1))
    with pytest.raises(PolicyError, match=r"Linear returned shape \(\d, 7\)"):
        table_of(nn.Linear(SIZE, 7))
    forgets = type("Forgets", (Recurrent,), {"forward": lambda _, seen, state: seen[:, 0]})
    with pytest.raises(PolicyError, match="Forgets returned no state"):
        table_of(forgets())


def test_a_module_is_an_advisor_too():
    class Silent(nn.Module):
        def forward(self, readings, intents):
            return torch.full_like(readings[:, 0], torch.nan)

    unadvised = table_of("ignore", config={"tcas.equipped": (False, False)})
    assert table_of("obedient", advisor=Silent())["welfare_ft"].equals(unadvised["welfare_ft"])


LAYERS = """
import torch
from stable_baselines3.common.torch_layers import FlattenExtractor

class Wave(torch.nn.Module):
    def forward(self, values):
        return values.sin()

class Features(FlattenExtractor):
    pass
"""


def test_a_worker_without_the_users_modules_flies_the_same(tmp_path, monkeypatch):
    (tmp_path / "my_layers.py").write_text(LAYERS)
    monkeypatch.syspath_prepend(tmp_path)
    layers = importlib.import_module("my_layers")
    envs = vec_env.VecNormalize(vec_env.VecFrameStack(EncounterVecEnv(2, **OPTIONS), 2))
    model = trained("PPO", envs, features_extractor_class=layers.Features)
    pilots = [from_sb3(model), model, nn.Sequential(nn.Linear(SIZE, 1), layers.Wave())]
    runs = [Setup(each, config=CONTINUOUS).run() for each in pilots]
    program = (
        "import pickle, sys; runs = map(pickle.loads, pickle.load(sys.stdin.buffer)); "
        "pickle.dump([run.fly(range(4)).table for run in runs], sys.stdout.buffer)"
    )
    sent = pickle.dumps([cluster._pickled(run) for run in runs])
    tables = pickle.loads(subprocess.check_output([sys.executable, "-c", program], input=sent))
    for run, table in zip(runs, tables, strict=True):
        assert_close(table, run.fly(range(4)).table)
