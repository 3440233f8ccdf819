"""Names that results, environments and pictures share. Importing them loads no simulator."""

AGENTS = ("pilot_0", "pilot_1")
"""The pilots' roles, by seat."""
UNITS = ("tcas_0", "tcas_1")
"""The TCAS units' roles, by seat."""

COMPLIANCE = ("none", "full", "partial", "opposite")
"""How far a first move follows its advisory. It is "none" where the move is not judged."""

RESPONSES = ("not judged", "full", "weak", "none", "opposite")
"""What an aircraft flew, 8 to 10 s after its first Climb or Descend."""

ADVISORIES = (
    "none",
    "do not descend",
    "climb",
    "increase climb",
    "do not climb",
    "descend",
    "increase descent",
)
"""The seven advisories of the sequential game. An advisor answers with an index into these."""

WORDS = (
    "Traffic",
    "Monitor vertical speed",
    "Level off",
    "Maintain vertical speed",
    "Clear of conflict",
    *("Climb", "Descend"),
    *("Crossing climb", "Crossing descend"),
    *("Increase climb", "Increase descent"),
    *("Climb now", "Descend now"),
)
"""What the cockpit announces."""
