"""The suites' names and defaults, which the command line needs before it loads anything."""

SUITES = {
    "tcas-v1": "a pilot of the one-shot game",
    "tcas-v2": "a pilot of the sequential game",
    "advisor-v1": "an advisor of the sequential game",
}
"""What each suite scores."""
DEFAULT_SUITE, DEFAULT_EPISODES = "tcas-v1", 5000
NEWEST_SUITE = "tcas-v2"
"""The newest suite for pilots."""
