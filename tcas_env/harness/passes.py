"""A file's encounters are flown in turn, so only whole passes through it count each alike."""

import warnings

from tcas_env.sources import Source

NEGLIGIBLE_PASSES = 100


def whole_passes(source: Source, at_least: int) -> int:
    """The default number of episodes: `at_least`, rounded up to whole passes through a file."""
    count: int = getattr(source, "count", 1)
    return -(-at_least // count) * count


def warn_if_uneven(source: Source, episodes: int) -> None:
    count: int = getattr(source, "count", 1)
    passes, extra = divmod(episodes, count)
    if extra and passes < NEGLIGIBLE_PASSES:
        effect = "count more than the rest" if passes else "alone are flown"
        warnings.warn(
            f"{source.name} has {count:,} encounters, and with {episodes:,} episodes the first "
            f"{extra:,} {effect}. For figures of the whole file, fly a multiple of {count:,}.",
            stacklevel=3,
        )
