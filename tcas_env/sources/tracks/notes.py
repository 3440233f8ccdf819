"""Collects the warnings about a file: what was assumed, dropped or changed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (" and more" if len(names) > most else "")


@dataclass
class Notes:
    """The warnings and row counts that are collected while a source is opened."""

    rows: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    """The number of dropped rows for each reason."""
    warnings: list[str] = field(default_factory=list)
    changes_digest: bool = False
    """Whether release 0.1.0 gave other encounters for this input, so the digest must differ."""
    corrected: bool = False
    """The same for the release that first cleaned tracks."""

    def drop(self, count: int, reason: str) -> None:
        if count:
            self.dropped[reason] += int(count)
            self.changes_digest = True

    def warn(self, sentence: str, *, changes_digest: bool = False) -> None:
        self.changes_digest |= changes_digest
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def sentences(self) -> tuple[str, ...]:
        if not self.dropped:
            return tuple(self.warnings)
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())
        total = f"{self.dropped.total():,} of {counted(self.rows, 'row')}"
        return (f"Dropped {total}: {reasons}.", *self.warnings)
