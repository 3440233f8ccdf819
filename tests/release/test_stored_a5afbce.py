"""What release a5afbce stored opens, resumes and replays in every later one."""

import shutil
import tomllib
from pathlib import Path

import named_arrays
import numpy as np
import pytest
import samples_a5afbce as samples
from command_line import tcas
from stored import assert_goes_on_as_unbroken, assert_holds, parts

from tcas_agents import Network
from tcas_env import InputError, Replay, load_config, load_results

VALUES = named_arrays.load(samples.FOLDER / "values.npz")
WRITERS = samples.RUNS | samples.SWEEPS
# Reasoning pilots with turns on, who have been corrected since. By the folder of one run.
OUTDATED = {"run_turns": "run_turns", "studies": "studies/horizontal/points/1"}
SETTINGS = Path(__file__).resolve().parent / "inputs" / "every_setting.toml"


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(samples.FOLDER, tmp_path / "stored"))


@pytest.mark.parametrize("name", samples.READERS)
def test_a_stored_file_opens_with_the_values_that_it_had(name):
    assert_holds(named_arrays.thinned(samples.read(name)), VALUES[name])


def test_an_unfinished_run_opens_with_a_warning():
    with pytest.warns(UserWarning, match="lacks 2 of its 6 episodes"):
        assert load_results("run_unfinished").table["episode"].tolist() == [0, 1, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize("times", [1, 2], ids=["resumed", "extended"])
@pytest.mark.parametrize("name", [name for name in WRITERS if name not in OUTDATED])
def test_a_stored_folder_goes_on_to_the_results_of_an_unbroken_run(name, times):
    assert_goes_on_as_unbroken(WRITERS[name], name, times * samples.EPISODES[name], VALUES[name])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "run"), OUTDATED.items())
def test_episodes_from_before_a_correction_are_kept_and_the_summary_says_so(name, run):
    old, before = load_results(run), parts(name)
    assert "first 6 episodes were stored in format version 1" in old.summary()["warnings"][0]
    for episodes in (6, 9, 12):
        summary = WRITERS[name](episodes=episodes, out=name).summary()
        assert any("first 6 episodes" in text for text in summary["warnings"])
    WRITERS[name](episodes=12, out="unbroken")
    continued, unbroken = load_results(run), load_results(run.replace(name, "unbroken"))
    assert continued.summary()["warnings"][0] == old.summary()["warnings"][0]
    assert continued.table["utility_0"].tolist() == [
        *old.table["utility_0"],
        *unbroken.table["utility_0"][6:],
    ]
    assert before.items() <= parts(name).items()
    for episode in range(12):
        Replay.from_run(continued, episode)._trajectories()  # checks the ending against the row


def test_a_sweep_that_lacks_a_point_flies_it_again():
    shutil.rmtree("sweep/points/1-0")
    Path("sweep/table.csv").unlink()
    samples.SWEEPS["sweep"](episodes=samples.EPISODES["sweep"], out="sweep")
    assert_holds(samples.read("sweep"), VALUES["sweep"])


@pytest.mark.parametrize("name", WRITERS)
def test_a_stored_folder_refuses_another_seed(name):
    with pytest.raises(InputError, match="seed"):
        WRITERS[name](episodes=samples.EPISODES[name], seed=99, out=name)


def test_the_command_extends_a_stored_run():
    flags = "--pilot level-2 --seed 3 --preset boston --advisor search,endings=3 --episodes 8"
    assert tcas("run", *flags.split(), "--out", "run_turns", "--json").json["episodes"] == 8
    np.testing.assert_array_equal(
        load_results("run_turns").table["welfare_ft"][:6], VALUES["run_turns"]["./table/welfare_ft"]
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* lacks ")
@pytest.mark.parametrize("name", [*samples.RUNS, "sweep/points/1-0"])
def test_an_episode_of_a_stored_run_replays(name):
    # A replay is refused if it does not end as the run's row does.
    assert Replay.from_run(name, 1).picture().shape == (912, 1440, 3)


def test_a_settings_file_sets_every_setting_that_it_names():
    written = tomllib.loads(SETTINGS.read_text())
    del written["format_version"], written["preset"]
    settings = {key.replace("/", "."): a for key, a in named_arrays.flatten(written).items()}
    loaded = load_config(SETTINGS).flat()
    assert {key: loaded[key] for key in settings} == {k: a.tolist() for k, a in settings.items()}


def test_stored_weights_load_with_all_that_was_saved():
    network = Network.load("pilot.npz")
    assert (network.control, network.origin) == ("once", "Random weights, for a test")
    assert network.action_scale.tolist() == [50]
    with np.load("pilot.npz") as arrays:
        np.testing.assert_array_equal(network.layers[0][0], arrays["weights_0"])
        np.testing.assert_array_equal(network.layers[1][1], arrays["biases_1"])
