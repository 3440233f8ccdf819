import subprocess
import sys
from importlib import import_module

import pytest

from tcas_env import evaluate


def test_reading_a_stored_run_loads_no_simulator(tmp_path):
    evaluate("obedient", 10, out=tmp_path)
    program = (
        "import sys, tcas_env; print(tcas_env.load_results(sys.argv[1]).summary()['episodes'], "
        "'numba' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True)
    assert printed.split() == ["10", "False"]


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("harness.compare", "experiments.compare", "Comparison"),
        ("harness.suite_scenarios", "experiments.suite_scenarios", "Scenario"),
        ("harness.studies.catalogue", "experiments.studies.claims", "STUDIES"),
        ("harness.replay", "reports.replay", "Replay"),
    ],
)
def test_a_moved_modules_old_path_gives_the_same_objects(old, new, name):
    before, now = (import_module(f"tcas_env.{path}") for path in (old, new))
    assert getattr(before, name) is getattr(now, name)
