"""Semi network-form games: Bayes nets in which some nodes are set by boundedly rational players.

The framework and its strategies are those of Lee and Wolpert, "Game theoretic modeling of pilot
behavior during mid-air encounters", section 2. It is independent of aircraft. See docs/games.md.
"""

from .errors import GameError
from .game import Game
from .nodes import Categorical, Chance, Decision, bind
from .reasoning import Reasoning
from .strategies import CognitiveHierarchy, DRelaxed, LikelihoodWeighted, Quantal, Relaxed, Strategy

__all__ = [
    "Categorical",
    "Chance",
    "CognitiveHierarchy",
    "DRelaxed",
    "Decision",
    "Game",
    "GameError",
    "LikelihoodWeighted",
    "Quantal",
    "Reasoning",
    "Relaxed",
    "Strategy",
    "bind",
]
