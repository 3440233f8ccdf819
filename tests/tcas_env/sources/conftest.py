import runpy
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest

from tcas_env.sources import SourceWarning


@pytest.fixture(autouse=True)
def _sources_warn_quietly():
    """These tests read a source's `warnings` instead."""
    warnings.simplefilter("ignore", SourceWarning)


@pytest.fixture(scope="session")
def feeds():
    """The flights and the degraded feeds behind the figures in docs/accuracy.md."""
    script = Path(__file__).parents[3] / "scripts" / "check_cleaning.py"
    return SimpleNamespace(**runpy.run_path(str(script)))
