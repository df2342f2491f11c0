"""Whether a unit is well, and when a silent one is asked again. No I/O and no clock."""

import math
from collections import Counter
from dataclasses import dataclass, field

from edged.modbus.answers import Failure

LASTING = 3
"""Failed reads in a row that make a fault."""

LONGEST_REST = 30.0
SHORT_REST = 2.0
"""The longest rest on a bus where there is no healthy unit to make way for."""


@dataclass
class Condition:
    reads: int = 0
    failures: Counter[str] = field(default_factory=Counter)
    """By flag."""
    failures_in_a_row: int = 0
    last_failure: Failure | None = None
    is_suspect: bool = False
    """Its last read cost a time-out, so it is asked only after the others."""
    due: float = -math.inf
    _failing_since: float = 0.0

    @property
    def is_faulty(self) -> bool:
        return self.failures_in_a_row >= LASTING

    @property
    def state(self) -> str:
        if self.last_failure is None:
            return "ok" if self.reads else "waiting"
        if not self.is_faulty:
            return "retrying"
        return "refusing" if self.last_failure.answered else "down"

    def succeed(self) -> None:
        self.reads += 1
        self.failures_in_a_row, self.last_failure = 0, None
        self.is_suspect = False

    def fail(self, failure: Failure, now: float, longest_rest: float) -> None:
        """A silent unit rests as long as it has been silent, which doubles the rest each time."""
        self.reads += 1
        self.failures[failure.flags[0]] += 1
        if not self.failures_in_a_row:
            self._failing_since = now
        self.failures_in_a_row += 1
        self.last_failure, self.is_suspect = failure, not failure.answered
        self.due = now + (min(now - self._failing_since, longest_rest) if self.is_faulty else 0)

    def is_overdue(self, now: float, interval: float) -> bool:
        """Whether it has waited so long for spare time that there evidently is none."""
        wait = min(2.0 ** min(self.failures_in_a_row, 8), LONGEST_REST)
        return self.is_suspect and now - self.due > wait + 2 * interval


class Overload:
    """Whether a bus keeps missing ticks. One miss is chance; it takes a long calm to be over."""

    _WINDOW = (1 << 10) - 1
    _MEMORY = (1 << 30) - 1

    def __init__(self) -> None:
        self.skipped = 0
        self.is_lasting = False
        self._recent = 0
        """A bit for each tick, the newest lowest."""

    def note(self, missed: bool) -> None:
        self.skipped += missed
        self._recent = (self._recent << 1 | missed) & self._MEMORY
        if (self._recent & self._WINDOW).bit_count() >= LASTING:
            self.is_lasting = True
        elif not self._recent:
            self.is_lasting = False
