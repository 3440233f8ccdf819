"""The interfaces and helpers for writing and loading a pilot."""

from tcas_env.policies.pilots import CheckedPilot, Choices, Pilot, PilotLike, Predictor, make_pilot

__all__ = ["CheckedPilot", "Choices", "Pilot", "PilotLike", "Predictor", "make_pilot"]
