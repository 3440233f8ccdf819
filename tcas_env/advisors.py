"""The interfaces and helpers for writing an advisor (a collision avoidance logic)."""

from tcas_env.model.sequential.tracks import action_masks, decode_tracks
from tcas_env.names import ADVISORIES
from tcas_env.policies.advisors import (
    AdvisorLike,
    Conflicts,
    TrackAdvisor,
    TurnAdvisor,
    VerticalAdvisor,
    mini_tcas,
)

__all__ = [
    "ADVISORIES",
    "AdvisorLike",
    "Conflicts",
    "TrackAdvisor",
    "TurnAdvisor",
    "VerticalAdvisor",
    "action_masks",
    "decode_tracks",
    "mini_tcas",
]
