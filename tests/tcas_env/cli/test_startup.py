"""Help and usage errors load no heavy library, and the environments are registered all the same."""

import re
import subprocess
import sys

import pettingzoo
import pytest
from command_line import tcas

from tcas_env.config import PRESETS
from tcas_env.experiments.studies.claims import STUDIES
from tcas_env.sources.catalogue import BUILT_IN

# Typer itself imports pydantic, but the settings' classes are slow to build.
HEAVY = {"gymnasium", "matplotlib", "numba", "numpy", "pandas", "pettingzoo", "tcas_env.config"}


def printed_by(program, *arguments):
    command = [sys.executable, "-W", "error::UserWarning", "-c", program, *arguments]
    return subprocess.check_output(command, text=True).splitlines()[-1].split()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "status"), [("--help", "0"), ("run --help", "0"), ("run --epsiodes 3", "2")]
)
def test_help_and_a_mistyped_option_load_no_heavy_library(line, status):
    program = """
import sys
from importlib.metadata import entry_points
try:
    entry_points(group="console_scripts")["tcas"].load()()
except SystemExit as stop:
    print(stop.code, *sys.modules)
"""
    code, *loaded = printed_by(program, *line.split())
    assert (code, "typer" in loaded) == (status, True)
    assert not HEAVY & set(loaded)


@pytest.mark.slow
@pytest.mark.parametrize(
    "imports",
    [
        "import tcas_env, gymnasium, pettingzoo",
        "import gymnasium, tcas_env, pettingzoo",
        "import pettingzoo, gymnasium, tcas_env",
        "import tcas_launcher, tcas_env",  # as in a worker process of the command
    ],
)
def test_the_environments_are_registered_in_any_order_of_imports(imports):
    program = f"""{imports}
import gymnasium, pettingzoo
print(*gymnasium.registry, *getattr(pettingzoo, "aec_registry", ()))"""
    names, registries = printed_by(program), 1 + hasattr(pettingzoo, "register")
    assert names.count("TCAS/Encounter-v0") == names.count("TCAS/Advisor-v0") == registries


@pytest.mark.slow
def test_gymnasium_makes_an_environment_when_it_is_imported_second():
    program = "import tcas_env, gymnasium; print(gymnasium.make('TCAS/Encounter-v0').spec.id)"
    assert printed_by(program) == ["TCAS/Encounter-v0"]


@pytest.mark.slow
def test_a_command_registers_the_environments_before_it_loads_a_users_pilot(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import gymnasium\n"
        "gymnasium.spec('TCAS/Encounter-v0')\n"
        "def level(observations): return 0 * observations[:, 0]\n"
    )
    program = "import tcas_launcher; tcas_launcher.main()"
    arguments = ["run", "--pilot", "mine:level", "--episodes", "2"]
    subprocess.run([sys.executable, "-c", program, *arguments], cwd=tmp_path, check=True)


def test_the_package_still_has_its_settings_after_a_bare_import():
    program = "import tcas_env as t; print('Config' in dir(t), t.config.Config is t.Config)"
    assert printed_by(program) == ["True", "True"]


@pytest.mark.parametrize("names", [PRESETS, BUILT_IN, STUDIES])
def test_the_help_lists_every_built_in_name(names, monkeypatch):
    """The help spells these names out, because their modules are slow to import."""
    monkeypatch.setenv("COLUMNS", "200")
    assert set(names) <= set(re.findall(r"[a-z][a-z-]*", tcas("study", "--help").out))
