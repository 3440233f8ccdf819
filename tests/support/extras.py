"""Optional libraries: a test skips without one, but fails under CI, which installs them all."""

import importlib
import os

import pytest


def need(module):
    return importlib.import_module(module) if os.environ.get("CI") else pytest.importorskip(module)
