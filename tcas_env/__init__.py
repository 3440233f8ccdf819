"""Mid-air encounters with TCAS and human-like pilots, as a PettingZoo environment."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tcas_env._moved import MovedModules as _MovedModules
from tcas_env.envs.registration import register as _register
from tcas_env.errors import (
    ClusterError,
    InputError,
    OrderError,
    PolicyError,
    StorageError,
    TcasError,
)
from tcas_env.version import __version__ as __version__

if TYPE_CHECKING:
    from tcas_env.config import Config as Config
    from tcas_env.experiments.calibration import calibrate as calibrate
    from tcas_env.experiments.compare import compare as compare
    from tcas_env.experiments.loading import load_experiment as load_experiment
    from tcas_env.experiments.studies.study import study as study
    from tcas_env.experiments.studies.study import sweep as sweep
    from tcas_env.experiments.suite import benchmark as benchmark
    from tcas_env.experiments.suite_scenarios import scenarios as scenarios
    from tcas_env.experiments.training import training_env as training_env
    from tcas_env.harness.evaluate import evaluate as evaluate
    from tcas_env.harness.results import load_results as load_results
    from tcas_env.model import Model as Model
    from tcas_env.policies.discrete_moves import DiscreteMoves as DiscreteMoves
    from tcas_env.policies.per_episode import per_episode as per_episode
    from tcas_env.policies.pilots import make_pilot as make_pilot
    from tcas_env.policies.sb3.policy import from_sb3 as from_sb3
    from tcas_env.reports.replay import Replay as Replay
    from tcas_env.reports.report import write_report as write_report
    from tcas_env.settings_file import load_config as load_config

sys.meta_path.insert(0, _MovedModules())
# The `tcas` command registers the environments itself, once it has parsed its arguments.
if not getattr(sys.modules.get("tcas_launcher"), "defers_registration", False):
    _register()

# Imported on first use, so that `import tcas_env` and the `tcas` command start quickly.
_LAZY = {
    "Config": "tcas_env.config",
    "DiscreteMoves": "tcas_env.policies.discrete_moves",
    "Model": "tcas_env.model",
    "Replay": "tcas_env.reports.replay",
    "benchmark": "tcas_env.experiments.suite",
    "calibrate": "tcas_env.experiments.calibration",
    "compare": "tcas_env.experiments.compare",
    "evaluate": "tcas_env.harness.evaluate",
    "from_sb3": "tcas_env.policies.sb3.policy",
    "load_config": "tcas_env.settings_file",
    "load_experiment": "tcas_env.experiments.loading",
    "load_results": "tcas_env.harness.results",
    "make_pilot": "tcas_env.policies.pilots",
    "per_episode": "tcas_env.policies.per_episode",
    "scenarios": "tcas_env.experiments.suite_scenarios",
    "study": "tcas_env.experiments.studies.study",
    "sweep": "tcas_env.experiments.studies.study",
    "training_env": "tcas_env.experiments.training",
    "write_report": "tcas_env.reports.report",
}

__all__ = ["ClusterError", "InputError", "OrderError", "PolicyError", "StorageError", "TcasError"]
__all__ += list(_LAZY)


def __getattr__(name: str) -> Any:
    if name == "config":  # released programs may use this module without importing it
        return import_module("tcas_env.config")
    if name not in _LAZY:
        raise AttributeError(f"module 'tcas_env' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
