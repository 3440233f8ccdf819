"""The built-in players: scripted, reasoning and learned pilots, and advisors."""

from .advisors import MaintainAdvisor, SearchAdvisor
from .explanation import Explanation
from .learned import LearnedPilot
from .learned.network import Network
from .learned.vertical_cas import VerticalCas
from .level_k import HierarchyPilot, LevelKPilot, QuantalPilot
from .mdp.advisor import MdpAdvisor
from .measured import MeasuredPilot
from .planner import Planner
from .population import Population
from .scripted import ContraryPilot, EagerPilot, IgnoringPilot, ObedientPilot

__all__ = [
    "ContraryPilot",
    "EagerPilot",
    "Explanation",
    "HierarchyPilot",
    "IgnoringPilot",
    "LearnedPilot",
    "LevelKPilot",
    "MaintainAdvisor",
    "MdpAdvisor",
    "MeasuredPilot",
    "Network",
    "ObedientPilot",
    "Planner",
    "Population",
    "QuantalPilot",
    "SearchAdvisor",
    "VerticalCas",
]
