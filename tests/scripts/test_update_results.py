import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tcas_env import evaluate

ROOT = Path(__file__).parents[2]
TIMES = ["advisory_time_s_0", "advisory_time_s_1"]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return lambda name: importlib.import_module(f"results.{name}")


def test_only_the_marked_part_of_a_page_is_rewritten(script):
    page = "Prose\n<!-- a -->\nold\n<!-- /a -->\n<!-- b -->\nkept\n<!-- /b -->\n"
    assert script("page").filled(page, {"a": r"new \1"}) == page.replace("old", r"new \1")
    with pytest.raises(ValueError, match="no place marked"):
        script("page").filled(page, {"c": ""})


def test_split_noise_is_mini_tcas_where_it_adds_none(script):
    advisor = script("tcas_noise").SplitNoise(when=False, what=False)
    pd.testing.assert_frame_equal(
        evaluate("obedient", 100, advisor=advisor).table, evaluate("obedient", 100).table
    )


def test_noise_in_the_choice_alone_holds_the_times_of_advisories_fixed(script):
    advisor = script("tcas_noise").SplitNoise(when=False, what=True)
    noisy, usual = evaluate("obedient", 100, advisor=advisor).table, evaluate("obedient", 100).table
    assert noisy[TIMES].min(axis=1).equals(usual[TIMES].min(axis=1))
    assert not noisy["advisory_fps_0"].equals(usual["advisory_fps_0"])


def test_added_noise_brings_each_reading_to_the_stated_scale(script):
    module = script("tcas_noise")
    sigmas = np.array([100, 50, 4, 10, 10])
    readings = 20_000 + sigmas * np.random.default_rng(0).normal(size=(20_000, 5))
    errors = (module.noisier(readings) - 20_000) / (module.SCALE * sigmas)
    assert (stats.kstest(errors, "norm").pvalue > 0.001).all()
