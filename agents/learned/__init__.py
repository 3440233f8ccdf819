"""Trained pilots and advisors: networks, their input features, and the loaders of their files."""

from .pilots import LearnedPilot, learned_level, load_npz, ppo_pilot, reference_pilot
from .sb3_files import load_zip

__all__ = ["LearnedPilot", "learned_level", "load_npz", "load_zip", "ppo_pilot", "reference_pilot"]
