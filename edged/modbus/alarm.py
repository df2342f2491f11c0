"""A lasting fault logs once, and once more on recovery."""

import logging

log = logging.getLogger(__name__)


class Alarm:
    def __init__(self, place: str, all_clear: str) -> None:
        self.problem: str | None = None
        self._place, self._all_clear = place, all_clear

    def set(self, fault: str | None) -> None:
        """State what is wrong now, or None."""
        problem = fault and f"{self._place}: {fault}"
        if problem and not self.problem:
            log.warning("%s", problem)
        elif self.problem and not problem:
            log.info("%s: %s", self._place, self._all_clear)
        self.problem = problem
