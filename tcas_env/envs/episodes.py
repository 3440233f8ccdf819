"""Which episode a `reset` starts."""

import secrets
from collections.abc import Mapping
from typing import Any

from tcas_env.model.streams import checked_seed, whole_number


def next_episode(
    last: tuple[int, int] | None, seed: int | None, options: Mapping[str, Any] | None
) -> tuple[int, int]:
    """The seed and episode that follow `last`.

    A seed starts its episode 0, no seed goes on to the next episode, and `options["episode"]`
    picks one. An environment that was never seeded takes a seed from the operating system.
    """
    if seed is not None:
        seed, episode = checked_seed(seed), 0
    elif last is None:
        seed, episode = secrets.randbits(63), 0
    else:
        seed, episode = last[0], last[1] + 1
    if options and "episode" in options:
        episode = whole_number(options["episode"], 'options["episode"]')
    return seed, episode
