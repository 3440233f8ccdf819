"""The built-in players: scripted, reasoning and learned pilots, and advisors."""

from .advisors import MaintainAdvisor, SearchAdvisor
from .explanation import Explanation
from .learned import LearnedPilot
from .learned.network import Network
from .learned.vertical_cas import VerticalCas
from .level_k import HierarchyPilot, LevelKPilot, QuantalPilot
from .scripted import IgnoringPilot, ObedientPilot

__all__ = [
    "Explanation",
    "HierarchyPilot",
    "IgnoringPilot",
    "LearnedPilot",
    "LevelKPilot",
    "MaintainAdvisor",
    "Network",
    "ObedientPilot",
    "QuantalPilot",
    "SearchAdvisor",
    "VerticalCas",
]
