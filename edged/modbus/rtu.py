"""Match RTU replies to requests, without I/O.

An RTU reply names neither its request nor its registers, so a late one looks just like the answer
to any request of the same unit, function and length. Each unanswered request is therefore kept as
a debt. A unit answers in order, so one reply settles the oldest debt that it fits and all before.
"""

import math
from dataclasses import dataclass

from edged.devices.blocks import Block
from edged.modbus.answers import Answer, refusal
from edged.modbus.frames import EXCEPTION_BIT, crc_holds, rtu_request

_OVERHEAD = 5
"""Unit, function, byte count or exception code, and CRC."""

_LONG_MEMORY = 120.0
_SHORT_MEMORY = 10.0
"""Seconds until a debt is written off, for a unit that has never settled one by answering another
kind of request: it may be unable to, and would otherwise stay in doubt."""


@dataclass(frozen=True, slots=True, eq=False)
class _Debt:
    unit: int
    function: int
    block: Block
    sent: float

    def is_like(self, block: Block) -> bool:
        return self.block.size == block.size and self.block.table == block.table

    def fits(self, head: bytes) -> bool:
        """Whether a frame that begins with these three bytes, or fewer, could answer it."""
        return (
            len(head) < 2
            or head[1] == self.function | EXCEPTION_BIT
            or (head[1] == self.function and (len(head) < 3 or head[2] == 2 * self.block.size))
        )


class RtuMatcher:
    def __init__(self, timeout: float) -> None:
        self.heard_junk = False
        """Whether bytes that are no reply to anything came since the last request."""
        self.heard_echo = False
        self.late: dict[int, float] = {}
        """By unit, the seconds that a reply took which came after it was given up."""
        self._quiet_time = 2 * timeout
        self._shortest_memory = 10 * timeout
        self._proven: set[int] = set()
        self._debts: dict[int, list[_Debt]] = {}
        self._passed_over: dict[int, list[_Debt]] = {}
        self._awaited: _Debt | None = None
        self._echo = b""
        self._buffer = b""

    def in_doubt(self, unit: int, block: Block, now: float) -> bool:
        """Whether a reply to this request could be mistaken for one that the unit still owes."""
        return any(debt.is_like(block) for debt in self._outstanding(unit, now))

    def quiet_until(self, unit: int, block: Block) -> float:
        """Until when a like request's reply is too likely to come for this one to be sent."""
        unanswered = (*self._debts.get(unit, ()), *self._passed_over.get(unit, ()))
        sent = max((debt.sent for debt in unanswered if debt.is_like(block)), default=-math.inf)
        return sent + self._quiet_time

    def request(self, unit: int, block: Block, now: float) -> bytes:
        """The frame to send. Whatever was heard before it is not its answer."""
        frame = self._echo = rtu_request(unit, block)
        self._awaited = _Debt(unit, frame[1], block, now)
        self._debts[unit] = [*self._outstanding(unit, now), self._awaited]
        self._buffer, self.heard_junk = b"", False
        return frame

    def give_up(self) -> None:
        self._awaited = None

    def feed(self, data: bytes, now: float) -> Answer | None:
        """Take in what was heard, and return the answer to the last request if it is there."""
        answer = None
        rest = self._buffer + data
        while rest:
            if self._echo and rest.startswith(self._echo):
                rest, self._echo, self.heard_echo = rest[len(self._echo) :], b"", True
                continue
            debt = next((d for d in self._debts.get(rest[0], ()) if d.fits(rest[:3])), None)
            length = _frame_length(rest)
            # The first seven bytes of an echo can be a whole reply with a good CRC.
            if self._echo.startswith(rest) or (debt and len(rest) < length):
                break
            if debt and crc_holds(rest[:length]):
                answer = self._settle(debt, rest[:length], now) or answer
                rest = rest[length:]
            else:
                rest, self.heard_junk = rest[1:], True
        self._buffer = rest
        return answer

    @property
    def has_fragment(self) -> bool:
        return bool(self._buffer)

    def _outstanding(self, unit: int, now: float) -> list[_Debt]:
        memory = max(_LONG_MEMORY if unit in self._proven else _SHORT_MEMORY, self._shortest_memory)
        return [debt for debt in self._debts.get(unit, ()) if now - debt.sent < memory]

    def _settle(self, debt: _Debt, frame: bytes, now: float) -> Answer | None:
        is_refusal = bool(frame[1] & EXCEPTION_BIT)
        debts = self._debts[debt.unit]
        at = debts.index(debt)
        # A refusal has no length, so which debt it paid is a guess unless there is only one.
        passed = debts[: at + 1] if is_refusal and len(debts) > 1 else debts[:at]
        if passed:
            earlier = self._passed_over.get(debt.unit, [])
            self._passed_over[debt.unit] = [
                d for d in (*earlier, *passed) if now - d.sent < self._quiet_time
            ]
        del debts[: at + 1]

        awaited = self._awaited
        if awaited is None or awaited.unit != debt.unit or not awaited.fits(frame):
            self.late[debt.unit] = now - debt.sent
            return None
        if any(not other.is_like(awaited.block) for other in (debt, *passed)):
            self._proven.add(debt.unit)
        self._awaited = None
        return refusal(frame[2]) if is_refusal else frame[3:-2]


def _frame_length(head: bytes) -> int:
    return _OVERHEAD if len(head) < 3 or head[1] & EXCEPTION_BIT else _OVERHEAD + head[2]
