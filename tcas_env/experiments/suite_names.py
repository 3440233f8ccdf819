"""The suites' names and defaults, which the command line needs before it loads anything."""

SUITES = {
    "tcas-v1": "a pilot of the one-shot game",
    "tcas-v2": "a pilot of the sequential game",
    "tcas-v3": "a pilot of the cockpit game",
    "advisor-v1": "an advisor of the sequential game",
    "advisor-v2": "an advisor of the cockpit game",
}
"""What each suite scores."""
DEFAULT_SUITE = "tcas-v1"
NEWEST_SUITE = "tcas-v3"
"""The newest suite for pilots."""
OWN_SUITE = "your scenarios"
"""The name of a suite that the user gave as a list."""

IN_SPLITS = ("tcas-v3", "advisor-v2")
SPLITS, DEFAULT_SPLIT = ("train", "validation", "test"), "test"

FIRST_EVALUATION_SEED = 10**12
"""Seeds from this one up are reserved for the benchmark. Train on lower ones."""


class _Unspecified(int):
    """A default that was released as a number, and that a suite may replace with its own."""


DEFAULT_EPISODES: int = _Unspecified(5000)
_EPISODES = {"tcas-v3": 10_000, "advisor-v2": 20_000}


def episodes_in(suite: str, episodes: int = DEFAULT_EPISODES) -> int:
    """The number of episodes in each scenario: as given, or else the suite's default."""
    return _EPISODES.get(suite, int(episodes)) if isinstance(episodes, _Unspecified) else episodes
