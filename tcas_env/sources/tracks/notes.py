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
    left_out: Counter[str] = field(default_factory=Counter)
    """The number of close pairs that are no encounter, for each reason."""
    warnings: list[str] = field(default_factory=list)
    changes_digest: bool = False
    """Whether the first release read this input as other encounters, so the digest must differ."""
    corrections: set[str] = field(default_factory=set)
    """The corrections since the second release that changed these encounters, and so the digest.

    Each is the name of the option that turns it off, or "" if no option does.
    """

    def correct(self, applies: object, option: str = "") -> None:
        """Adds to `corrections` if `applies` is true."""
        if applies:
            self.corrections.add(option)

    def drop(self, count: int, reason: str) -> None:
        if count:
            self.dropped[reason] += int(count)
            self.changes_digest = True

    def warn(self, sentence: str, *, changes_digest: bool = False) -> None:
        self.changes_digest |= changes_digest
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def sentences(self) -> tuple[str, ...]:
        def reasons(counts: Counter[str]) -> str:
            return ", ".join(f"{count:,} {reason}" for reason, count in counts.items())

        dropped = f"Dropped {self.dropped.total():,} of {counted(self.rows, 'row')}"
        left_out = f"Left out {counted(self.left_out.total(), 'pair')}"
        return (
            *[f"{dropped}: {reasons(self.dropped)}."] * bool(self.dropped),
            *[f"{left_out}: {reasons(self.left_out)}. The option keep_all=true keeps them."]
            * bool(self.left_out),
            *self.warnings,
        )
