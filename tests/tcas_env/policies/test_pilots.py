import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from tables import unnamed

from tcas_agents import IgnoringPilot, LevelKPilot, ObedientPilot
from tcas_env import InputError, Model, PolicyError, evaluate, make_pilot


def obey(observations):
    return Model.decode(observations)["advisory_fps"] / 50


class Acts:
    def act(self, observations, seeds=None):
        assert seeds.shape == (len(observations),)
        return obey(observations)[:, None]


class ActsWithoutSeeds:
    def choices(self):
        """A name that our own pilots use too."""

    def act(self, observations):
        return obey(observations).tolist()


class Overrides(IgnoringPilot):
    def act(self, observations, seeds=None):
        return obey(observations)


class Predicts:
    def predict(self, observation, state=None, deterministic=False):
        assert deterministic
        return obey(observation)[:, None], state


@pytest.fixture
def users_module(tmp_path, monkeypatch):
    (tmp_path / "users_pilots.py").write_text(
        "from tcas_agents import ObedientPilot as Class\n"
        "instance = Class()\n"
        "def echo(model, Kp=0, path='', tag=''): return Kp, path, tag\n"
        "def function(observations): return instance.act(observations)\n"
        "def factory(model, gain=1): return lambda seen: gain * instance.act(seen)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("users_pilots", None)


@pytest.mark.usefixtures("users_module")
@pytest.mark.parametrize(
    "pilot",
    [
        obey,
        Acts(),
        Overrides(),
        ActsWithoutSeeds(),
        Predicts(),
        Predicts().predict,
        ObedientPilot(),
        "Obedient",
    ]
    + [f"users_pilots:{name}" for name in ("Class", "instance", "function", "factory,gain=1")],
)
def test_every_form_of_a_pilot_flies_alike(pilot):
    pd.testing.assert_frame_equal(unnamed(evaluate(pilot, 100)), unnamed(evaluate("obedient", 100)))


@pytest.mark.usefixtures("users_module")
def test_a_users_options_keep_their_case_and_may_be_paths():
    spec = 'users_pilots:echo,Kp=2,path=Runs/a.npz,tag="RunA"'
    assert make_pilot(spec, Model()) == (2, "Runs/a.npz", "RunA")


def test_a_policy_may_itself_evaluate_policies():
    def planner(observations):
        evaluate(obey, 64, workers=2)
        return obey(observations)

    assert unnamed(evaluate(planner, 3, workers=1)).equals(unnamed(evaluate("obedient", 3)))


def test_a_pilots_name_makes_it_again():
    pilot = LevelKPilot(Model({"noise.pilot_scale": 0.5}), 1, 7, imagine="privileged")
    results = evaluate(pilot, 50)
    name = results.manifest["pilots"][0]
    assert name == "level-1,imagine=privileged,candidates=7,noise.pilot_scale=0.5"
    pd.testing.assert_frame_equal(evaluate(name, 50).table, results.table)


def test_a_users_policy_is_never_called_from_two_threads_at_once():
    inside = threading.Lock()

    def policy(observations):
        assert inside.acquire(blocking=False)
        time.sleep(0.002)
        inside.release()
        return obey(observations)

    assert len(evaluate(policy, 400, workers=4, batch_size=20).table) == 400


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("levl-2", r"Did you mean level-2\?"),
        ("level2", r"Did you mean level-2\?"),
        ("level-K", r"Did you mean level-2\?"),
        ("obediant", r"Did you mean obedient\?"),
        (
            "level-2,candidate=3",
            r"candidate is not an option of level-2. Did you mean candidates\?",
        ),
        ("quantal-1,sample=3", r"Did you mean samples\?"),
        ("level-2,samples", "KEY=VALUE"),
        ("level-2,samples=0", "samples must be a whole number of at least 1"),
        ("level-2,imagine=magic", "observation, privileged"),
        ("level-7", "limit is 10,000,000"),
        ("level-99999", "level must be at most 50"),
        ("no_such_module:pilot", "No module named 'no_such_module'"),
        ("math:nothing", "has no attribute 'nothing'"),
        ("models/mine.txt", "does not exist"),
        (__file__, r"not a saved pilot \(.npz, .zip\)"),
    ],
)
def test_a_bad_name_is_explained(spec, message):
    with pytest.raises(InputError, match=message):
        make_pilot(spec, Model())


def test_what_is_no_pilot_is_refused():
    with pytest.raises(InputError, match="not a pilot"):
        evaluate(3, 1)
    with pytest.raises(InputError, match="Pass an instance"):
        evaluate(ObedientPilot, 1)
    with pytest.raises(InputError, match=r"made for other actions.*turns are on"):
        evaluate(ObedientPilot(), 1, advisor="maintain")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    "fault", ["raised ValueError in episode {}: no", "returned NaN in episode {}"]
)
def test_a_failing_policy_is_named_with_its_episode(fault, workers):
    heard = []
    evaluate(
        ["obedient", lambda seen: heard.extend(seen) or obey(seen)], 138, batch_size=1, workers=1
    )

    def fragile(observations):
        hit = (observations == heard[-1]).all(axis=1)
        if hit.any() and "raised" in fault:
            raise ValueError("no")
        return np.where(hit, np.nan, obey(observations))

    with pytest.raises(PolicyError, match=f"fragile {fault.format(137)}"):
        evaluate(["obedient", fragile], 200, workers=workers)


@pytest.mark.parametrize(
    "answer", [lambda n: np.zeros((n, 2)), lambda n: np.zeros(n + 1), lambda n: None]
)
def test_a_wrong_shape_is_named(answer):
    with pytest.raises(
        PolicyError, match=r"returned .* with episode \d+.*must return shape \(\d+, 1\)"
    ):
        evaluate(lambda observations: answer(len(observations)), 20)
