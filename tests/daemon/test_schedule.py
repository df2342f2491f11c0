from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from edged.daemon.schedule import Schedule

NOON = 1_780_315_200_000


class Machine:
    """Two clocks, and a loop that sleeps as the ticker does: until the next tick, 1 s at most."""

    def __init__(self, interval, utc_ms=NOON + 137):
        self.utc_ms, self.monotonic_ms = utc_ms, 5_000
        self.schedule = Schedule(interval, self.utc_ms, self.monotonic_ms)
        self.ticks, self.began = [], []

    def pass_time(self, ms):
        self.utc_ms += ms
        self.monotonic_ms += ms

    def run(self, seconds, oversleep_ms=2):
        end_ms = self.monotonic_ms + seconds * 1000
        while self.monotonic_ms < end_ms:
            if tick := self.schedule.due(self.utc_ms, self.monotonic_ms):
                self.ticks.append(tick.time_ms)
                self.began.append(self.monotonic_ms)
            self.pass_time(min(self.schedule.next_ms - self.utc_ms, 1000) + oversleep_ms)


def test_ticks_fall_on_the_utc_clock_and_oversleeping_does_not_add_up():
    machine = Machine(0.1)
    machine.run(3600, oversleep_ms=7)
    assert machine.ticks == list(range(NOON + 200, NOON + 3_600_200, 100))
    assert machine.schedule.skipped == 0


def test_step_forward_skips_and_counts_the_ticks_and_fires_no_burst():
    machine = Machine(1)
    machine.run(3)
    machine.utc_ms += 3_600_000
    machine.run(3)
    assert machine.ticks == [NOON + 1000 * s for s in (1, 2, 3, 3604, 3605, 3606)]
    assert (machine.schedule.skipped, machine.schedule.steps) == (3600, 1)


def test_long_step_back_does_not_stall():
    machine = Machine(1)
    machine.run(3)
    machine.utc_ms -= 86_400_000
    machine.run(4)
    assert machine.ticks[3:] == [NOON - 86_400_000 + 1000 * s for s in (5, 6, 7)]


def test_short_step_back_repeats_no_stamp():
    machine = Machine(10)
    machine.run(21)
    machine.utc_ms -= 4000
    machine.run(25)
    assert machine.ticks == [NOON + 10_000 * n for n in (1, 2, 3, 4)]


def test_tick_that_would_begin_far_from_its_stamp_is_skipped():
    machine = Machine(60)
    machine.pass_time(80_000)  # a stall that ends 20 s after the minute
    machine.run(45)
    assert machine.ticks == [NOON + 120_000]
    assert machine.schedule.skipped == 1


def test_new_interval_begins_at_its_next_multiple():
    machine = Machine(1)
    machine.run(2)
    machine.schedule.set_interval(5, machine.utc_ms)
    machine.run(10)
    assert machine.ticks == [NOON + 1000 * s for s in (1, 2, 5, 10)]


@given(
    interval=st.sampled_from([0.1, 0.25, 1, 7, 60]),
    steps=st.lists(st.integers(-(10**9), 10**9) | st.integers(-3000, 3000), max_size=6),
)
def test_any_clock_steps_leave_ticks_aligned_and_never_stalled(interval, steps):
    machine, interval_ms = Machine(interval), round(interval * 1000)
    machine.run(3 * interval + 1)
    for step_ms in steps:
        count = len(machine.ticks)
        machine.utc_ms += step_ms
        machine.run(4 * interval + 1)
        assert len(machine.ticks) > count
    assert all(time_ms % interval_ms == 0 for time_ms in machine.ticks)
    # A step may bring one tick close to the last, but never two.
    gaps = [later - earlier for earlier, later in pairwise(machine.began)]
    assert all(a + b >= interval_ms / 2 for a, b in pairwise(gaps))
