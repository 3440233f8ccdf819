"""Mid-air encounters with TCAS and human-like pilots, as a PettingZoo environment."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from tcas_env.config import Config
from tcas_env.envs.registration import register as _register
from tcas_env.errors import (
    ClusterError,
    InputError,
    OrderError,
    PolicyError,
    StorageError,
    TcasError,
)

if TYPE_CHECKING:
    from tcas_env.harness.calibration import calibrate as calibrate
    from tcas_env.harness.compare import compare as compare
    from tcas_env.harness.evaluate import evaluate as evaluate
    from tcas_env.harness.replay import Replay as Replay
    from tcas_env.harness.report import write_report as write_report
    from tcas_env.harness.results import load_results as load_results
    from tcas_env.harness.studies.study import study as study
    from tcas_env.harness.studies.sweeps import sweep as sweep
    from tcas_env.harness.suite import benchmark as benchmark
    from tcas_env.harness.suite_scenarios import scenarios as scenarios
    from tcas_env.model import Model as Model
    from tcas_env.pilots import make_pilot as make_pilot
    from tcas_env.settings_file import load_config as load_config

__version__ = version("tcas-env")

_register()

# Loaded on first use: importing the environment must not load a table or plotting library.
_LAZY = {
    "Model": "tcas_env.model",
    "Replay": "tcas_env.harness.replay",
    "benchmark": "tcas_env.harness.suite",
    "calibrate": "tcas_env.harness.calibration",
    "compare": "tcas_env.harness.compare",
    "evaluate": "tcas_env.harness.evaluate",
    "load_config": "tcas_env.settings_file",
    "load_results": "tcas_env.harness.results",
    "make_pilot": "tcas_env.pilots",
    "scenarios": "tcas_env.harness.suite_scenarios",
    "study": "tcas_env.harness.studies.study",
    "sweep": "tcas_env.harness.studies.sweeps",
    "write_report": "tcas_env.harness.report",
}

__all__ = [
    "ClusterError",
    "Config",
    "InputError",
    "OrderError",
    "PolicyError",
    "StorageError",
    "TcasError",
]
__all__ += list(_LAZY)


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'tcas_env' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
