"""Wait for each tick that the schedule calls for."""

import asyncio
import logging
import time

from edged.daemon.schedule import Schedule, Tick
from edged.sample import Json

log = logging.getLogger(__name__)

_LONGEST_SLEEP = 1.0
"""Sleeps run on the monotonic clock, so a step of the UTC clock is noticed only on waking."""

_TICKS_TO_RECOVER = 10


def _clocks_ms() -> tuple[float, float]:
    return time.time() * 1000, time.monotonic() * 1000


class Ticker:
    """Hands out ticks until it is stopped, and keeps count of them."""

    def __init__(self, interval: float) -> None:
        self._schedule = Schedule(interval, *_clocks_ms())
        self._stopped = False
        self._wake = asyncio.Event()
        self._last: Tick | None = None
        self._done = 0
        self._good_ticks_owed = 0

    @property
    def clock_steps(self) -> int:
        return self._schedule.steps

    def begin(self) -> None:
        """Count from now: the time that start-up took holds no skipped ticks."""
        self._schedule = Schedule(self._schedule.interval_ms / 1000, *_clocks_ms())

    async def next(self) -> Tick | None:
        """The next tick, at its time; None once stopped."""
        loop = asyncio.get_running_loop()
        while not self._stopped:
            utc_ms, monotonic_ms = _clocks_ms()
            if tick := self._due(utc_ms, monotonic_ms):
                return tick
            delay = min((self._schedule.next_ms - utc_ms) / 1000, _LONGEST_SLEEP)
            self._wake.clear()
            alarm = loop.call_later(delay, self._wake.set)
            await self._wake.wait()
            alarm.cancel()
        return None

    def deadline(self, tick: Tick) -> float:
        """The event loop's time by which the buses must be done, to leave room for the rest."""
        interval = self._schedule.interval_ms / 1000
        return time.monotonic() - tick.late_ms / 1000 + interval - min(interval / 10, 0.2)

    def set_interval(self, interval: float) -> None:
        if round(interval * 1000) != self._schedule.interval_ms:
            self._schedule.set_interval(interval, time.time() * 1000)
            self._wake.set()

    def stop(self) -> None:
        self._stopped = True
        self._wake.set()

    def health(self) -> Json:
        problem = "Ticks were skipped: the machine is too busy, was suspended or its clock jumped."
        return {
            "interval": self._schedule.interval_ms / 1000,
            "done": self._done,
            "skipped": self._schedule.skipped,
            "late_ms": round(self._last.late_ms, 2) if self._last else None,
            "problems": [problem] if self._good_ticks_owed else [],
        }

    def _due(self, utc_ms: float, monotonic_ms: float) -> Tick | None:
        schedule = self._schedule
        skipped, steps = schedule.skipped, schedule.steps
        tick = schedule.due(utc_ms, monotonic_ms)
        if schedule.steps > steps:
            log.warning("The clock was stepped; ticks follow its new time.")
        if schedule.skipped > skipped:
            if not self._good_ticks_owed:
                log.warning("Skipped %d tick(s) that came too late.", schedule.skipped - skipped)
            self._good_ticks_owed = _TICKS_TO_RECOVER
        elif tick and self._good_ticks_owed:
            self._good_ticks_owed -= 1
            if not self._good_ticks_owed:
                log.info("Ticks are on time again.")
        if tick:
            self._last = tick
            self._done += 1
        return tick
