"""One configured device on a running bus."""

import asyncio
import math
from dataclasses import dataclass

from edged.config.buses import BusSettings
from edged.devices.decoder import Decoded
from edged.devices.device import Device
from edged.devices.load import bus_load, wire_time
from edged.modbus.alarm import Alarm
from edged.modbus.answers import UNREACHABLE, WITHHELD, Failure
from edged.modbus.condition import LASTING, LONGEST_REST, Condition
from edged.modbus.link import Link
from edged.modbus.reader import Outcome, Reader
from edged.modbus.slow import SlowPoints
from edged.sample import Json

_LEEWAY = 0.03
_FIRST_GUESS_ON_TCP = 0.001
_REPLAN_AFTER = 600.0


@dataclass(slots=True)
class Result:
    points: dict[str, Decoded]
    started: float
    finished: float


class Unit:
    def __init__(self, device: Device, bus: BusSettings) -> None:
        self.device = device
        self.condition = Condition()
        self.slow = SlowPoints(device)
        self.alarm = Alarm(f"bus {device.bus}, unit {device.unit} ({device.name})", "reads again.")
        self.cost = _FIRST_GUESS_ON_TCP if bus.scheme == "tcp" else bus_load(bus, [device])
        """Seconds that reading it takes."""
        self.asked = -math.inf
        self.result: Result | None = None
        """What no tick has taken yet."""
        self.late_replies = 0
        points = {f"{device.name}.{name}": point for name, point in device.points.items()}
        self.names = tuple(points)
        self._bus = bus
        self._clock = asyncio.get_running_loop().time
        self._reader = Reader(device.unit, points, device.limits)
        self._replan_at = math.inf
        self._is_cut_off = False
        self._too_late: float | None = None

    @property
    def least_patience(self) -> float:
        """However short of time the bus is, a read is not given up sooner."""
        return 2 * self.cost + _LEEWAY

    async def read(self, link: Link, end: float, longest_rest: float) -> None:
        self.asked = started = self._clock()
        if started > self._replan_at:
            self._reader.start_afresh()
            self._replan_at = math.inf
        outcome = await self._reader.read(link, end)
        now = self._clock()
        self.result = Result(outcome.points, started, now)
        failure = outcome.failure
        if failure is None or failure.answered:
            self.cost += (now - started - self.cost) / 4
            self._replan_at = min(self._replan_at, now + _REPLAN_AFTER)
        if failure is UNREACHABLE and not self._is_cut_off:
            self.slow.forget_status()
            self.slow.start_afresh()
        self._is_cut_off = failure is UNREACHABLE
        if failure is None:
            if self.condition.is_faulty:
                self._recover()
            self.condition.succeed()
        elif failure is not WITHHELD and not self._is_cut_off:
            self._fail(failure, outcome, now, longest_rest)

    def note_late_reply(self, seconds: float) -> bool:
        """True if it came within the time-out: the unit is then well, and the tick too short."""
        self.late_replies += 1
        if seconds > self._bus.timeout + wire_time(self._bus, 0):
            self._too_late = seconds
            return False
        self.cost = max(self.cost, seconds)
        self.condition.is_suspect = False
        return True

    def health(self) -> Json:
        condition = self.condition
        return {
            "state": condition.state,
            "bus": self.device.bus,
            "unit": self.device.unit,
            "reads": condition.reads,
            "failed": condition.failures.total(),
            "failures": dict(condition.failures),
            "late_replies": self.late_replies,
            "swaps": self.slow.swaps,
            "read_time": round(self.cost, 4),
            "diagnostics": self.slow.values("status"),
        }

    def _recover(self) -> None:
        self.alarm.set(None)
        self._too_late = None
        self.slow.start_afresh()

    def _fail(self, failure: Failure, outcome: Outcome, now: float, longest_rest: float) -> None:
        self.condition.fail(failure, now, longest_rest)
        if not self.condition.is_faulty:
            return
        if failure.answered:
            self.alarm.set(outcome.problem())
            return
        if self.condition.failures_in_a_row == LASTING:
            self._reader.start_afresh()
            self.slow.forget_status()
        mend = failure.mend
        if self._too_late:
            mend = f"One came after {self._too_late:.2f} s; raise the bus's timeout."
        self.alarm.set(
            f"{failure.cause} to {LASTING} requests; trying again at least every "
            f"{LONGEST_REST:g} s. {mend}"
        )
