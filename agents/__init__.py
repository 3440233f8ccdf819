"""The decision nodes: scripted, reasoning and learned pilots, and horizontal advisors."""

from .advisors import MaintainAdvisor, SearchAdvisor
from .explanation import Explanation
from .level_k import HierarchyPilot, LevelKPilot, QuantalPilot
from .scripted import IgnoringPilot, ObedientPilot

__all__ = [
    "Explanation",
    "HierarchyPilot",
    "IgnoringPilot",
    "LevelKPilot",
    "MaintainAdvisor",
    "ObedientPilot",
    "QuantalPilot",
    "SearchAdvisor",
]
