"""A time limit that is cheap to move, since a bus sets one for each request and few run out."""

import asyncio
from collections.abc import Callable


class TimeLimit:
    """One timer serves a whole run of limits: if it rings too early, it is set again."""

    def __init__(self, on_expiry: Callable[[], None]) -> None:
        self._on_expiry = on_expiry
        self._loop = asyncio.get_running_loop()
        self._end: float | None = None
        self._timer: asyncio.TimerHandle | None = None

    def set(self, end: float) -> None:
        """Expire at `end` in the loop's time, in place of any other limit."""
        self._end = end
        if self._timer is None or self._timer.when() > end:
            if self._timer:
                self._timer.cancel()
            self._timer = self._loop.call_at(end, self._ring, end)

    def clear(self) -> None:
        self._end = None

    def _ring(self, due: float) -> None:
        self._timer = None
        if self._end == due:
            self._on_expiry()
        elif self._end is not None:
            self.set(self._end)
