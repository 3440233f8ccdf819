"""Which seed and episode an environment plays next."""

import secrets
from collections.abc import Mapping
from typing import Any

from tcas_env.checks import checked_seed, whole_number
from tcas_env.errors import InputError


def next_series(episodes: Any, meetings: int) -> Any:
    """The first encounter of the series that follows each of these."""
    return episodes - episodes % meetings + meetings


def next_episode(
    last: tuple[int, int] | None, seed: int | None, options: Mapping[str, Any] | None, meetings: int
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
        seed, episode = last[0], next_series(last[1], meetings)
    if options and "episode" in options:
        episode = whole_number(options["episode"], 'options["episode"]')
    if episode % meetings:
        raise InputError(
            f"Starting at episode {episode} would split a series of {meetings} meetings. Give "
            f'options["episode"] a multiple of {meetings}, such as {episode - episode % meetings}.'
        )
    return seed, episode
