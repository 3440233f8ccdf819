import shutil
from copy import deepcopy
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from command_line import tcas
from extras import need
from scipy import stats

from tcas_agents.learned.network import Network
from tcas_env import InputError, benchmark, write_report
from tcas_env.experiments.rank_statistics import share_of_wins

EPISODES = 20
WEIGHTS = files("tcas_agents") / "weights"


class Multiple:
    def __init__(self, factor):
        self.factor, self.name = factor, f"<b>{factor}</b>"

    def act(self, observations):
        return self.factor * observations[:, 15]


@pytest.fixture(scope="module")
def methods():
    ours, theirs = ([Multiple(each) for each in side] for side in ((0.9, 1.1, 1.3), (-0.2, 0.0)))
    return benchmark(ours, EPISODES, against=theirs, suite="tcas-v2", workers=1)


@pytest.mark.parametrize(
    ("suite", "baseline"),
    [("tcas-v1", "obedient"), ("tcas-v2", "obedient"), ("advisor-v1", "tcas-ii")],
)
def test_a_score_has_one_interval_however_it_is_asked_for(suite, baseline):
    compared = benchmark("ppo", 12, against=baseline, suite=suite, workers=1)
    alone, summary = compared.seeds[0].summary(), compared.summary()
    assert summary["difference"]["score"] == alone["score"]
    assert summary["difference"]["iqm"] == summary["iqm"]
    for name, scenario in alone["scenarios"].items():
        assert summary["difference"]["scenarios"][name] == scenario["score"]
        assert summary["scenarios"][name]["score"] == scenario["score"]
    for key in {"score", "subscores", "nmac_ratio", "alert_ratio", "utility_gain"} & set(alone):
        assert summary[key] == alone[key]
    assert summary["against"]["score"] == {"mean": 0, "low": 0, "high": 0}
    for texts in (alone["warnings"], summary["warnings"]):
        assert sum("too few NMACs to measure the" in text for text in texts) == 1
        assert not any("interval of utility" in text for text in texts)


@pytest.mark.slow
def test_a_methods_figures_follow_from_its_seeds_scorecards(methods):
    ours, theirs = (
        np.array([[trial.score()["mean"] for trial in card.trials.values()] for card in side])
        for side in (methods.seeds, methods.against)
    )
    summary = methods.summary()
    assert summary["score"]["mean"] == pytest.approx(ours.mean())
    assert summary["iqm"]["mean"] == pytest.approx(stats.trim_mean(ours, 0.25, axis=None))
    assert summary["against"]["score"]["mean"] == pytest.approx(theirs.mean())
    gaps = summary["difference"]
    assert gaps["score"]["mean"] == pytest.approx(ours.mean() - theirs.mean())
    assert gaps["score"]["low"] > 0
    assert gaps["chance_of_improvement"]["mean"] == pytest.approx(share_of_wins(ours, theirs))
    ratios = [seed["nmac_ratio"]["mean"] for seed in summary["seeds"]]
    assert summary["nmac_ratio"]["mean"] == pytest.approx(np.mean(ratios))


def test_the_report_has_both_methods_and_keeps_names_as_text(methods, tmp_path):
    page = write_report(methods, tmp_path / "methods.html").read_text(encoding="utf-8")
    assert f"{methods.summary()['difference']['chance_of_improvement']['mean']:.0%}" in page
    assert "&lt;b&gt;1.3&lt;/b&gt;" in page
    assert "<b>1.3" not in page


@pytest.mark.slow
def test_the_command_prints_the_librarys_figures_and_warns_of_a_lone_seed():
    words = "benchmark", "level-0", "ignore", "--against", "obedient", "--episodes", 4
    expected = benchmark(["level-0", "ignore"], 4, against="obedient").summary()
    assert tcas(*words, "--json").json == expected
    printed = tcas(*words).out
    assert "Chance of improvement" in printed
    assert "obedient is the only policy of its side" in printed


@pytest.mark.parametrize(("ours", "theirs"), [([], None), (["ignore"], []), ([], ["ignore"])])
def test_an_empty_side_is_refused(ours, theirs):
    with pytest.raises(InputError, match="is empty"):
        benchmark(ours, against=theirs)


def test_one_file_is_not_two_seeds_under_any_name_or_on_any_side(tmp_path):
    first, copy = (shutil.copy(WEIGHTS / "ppo-once.npz", tmp_path / f"{n}.npz") for n in "ab")
    with pytest.raises(InputError, match=r"a\.npz is given twice"):
        benchmark([first, str(first)])
    with pytest.raises(InputError, match=r"b\.npz is the same as .*a\.npz"):
        benchmark([first, "ignore"], against=[copy])


def test_one_network_is_not_two_seeds_in_any_file(tmp_path):
    network = Network.load(WEIGHTS / "ppo-sequential.npz")
    replace(network, origin="seed 1").save(tmp_path / "again.npz")
    with pytest.raises(InputError, match=r"again\.npz has the same weights as ppo"):
        benchmark(["ppo", tmp_path / "again.npz"], suite="tcas-v2")


@pytest.mark.slow
def test_one_model_saved_three_times_is_not_three_seeds(tmp_path):
    from trainees import dummy, trained

    model, paths = trained("PPO", dummy()), [tmp_path / f"{seed}.zip" for seed in range(3)]
    for path in paths:
        model.save(path)
        model.num_timesteps += 1  # so that the files differ, as they do by the time of saving
    with pytest.raises(InputError, match=r"1\.zip has the same weights as .*0\.zip"):
        benchmark(paths)
    with pytest.raises(InputError, match="has the same weights as"):
        benchmark(model, against=paths[2])
    model.learn(32).save(paths[1])
    assert len(benchmark(paths[:2], 2).seeds) == 2


@pytest.mark.slow
def test_a_copied_module_is_refused_unless_it_flies_differently():
    torch = need("torch")
    first = torch.nn.Sequential(torch.nn.Linear(22, 1), torch.nn.Hardtanh(0.1, 0.2))
    second = deepcopy(first)
    with pytest.raises(InputError, match="different training seed"):
        benchmark([first, second])
    second[1] = torch.nn.Hardtanh(-0.2, -0.1)
    assert len(benchmark([first, second], 2).seeds) == 2


def test_seeds_without_weights_that_fly_alike_get_a_warning():
    warnings = benchmark([Multiple(1.5), Multiple(1.5)], 2).warnings()
    assert any("If they are one model" in text for text in warnings)
