"""When ticks fall: on multiples of the interval on the UTC clock, whatever that clock does."""

from dataclasses import dataclass

STEP_MS = 250
"""A larger change of the UTC clock against the monotonic one is a step, not NTP's slewing."""


@dataclass(frozen=True, slots=True)
class Tick:
    time_ms: int
    late_ms: float
    """How long after `time_ms` it began."""


class Schedule:
    """Decides from two clock readings whether a tick is due. It never sleeps or reads a clock.

    Ticks that could not begin on time are skipped and counted, never made up for.
    """

    def __init__(self, interval: float, utc_ms: float, monotonic_ms: float) -> None:
        self.skipped = 0
        self.steps = 0
        self._offset_ms = utc_ms - monotonic_ms
        self.set_interval(interval, utc_ms)

    def set_interval(self, interval: float, after_ms: float) -> None:
        """Go on with the first multiple of `interval` that is later than `after_ms`."""
        self.interval_ms = round(interval * 1000)
        self.next_ms = self._after(after_ms)

    def due(self, utc_ms: float, monotonic_ms: float) -> Tick | None:
        """The tick to run now, if any."""
        offset_ms = utc_ms - monotonic_ms
        step_ms, self._offset_ms = offset_ms - self._offset_ms, offset_ms
        if abs(step_ms) > STEP_MS:
            self.steps += 1
        if step_ms < -STEP_MS and self.next_ms - utc_ms > 2 * self.interval_ms:
            # A short step back is waited out, so that no stamp repeats; a long one would stall.
            self.next_ms = self._after(utc_ms)
        if utc_ms < self.next_ms:
            return None

        following_ms = self._after(utc_ms)
        time_ms = following_ms - self.interval_ms
        self.skipped += (time_ms - self.next_ms) // self.interval_ms
        self.next_ms = following_ms
        late_ms = utc_ms - time_ms
        if late_ms > min(self.interval_ms / 2, 1000):
            self.skipped += 1
            return None
        return Tick(time_ms, late_ms)

    def _after(self, time_ms: float) -> int:
        return (int(time_ms // self.interval_ms) + 1) * self.interval_ms
