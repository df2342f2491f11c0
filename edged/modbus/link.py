"""One request at a time on one bus: the client of the daemon, of `scan` and of `probe`."""

import asyncio
import math
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from edged.config.buses import BusSettings
from edged.devices.blocks import Block
from edged.devices.load import wire_time
from edged.modbus.answers import (
    GARBLED,
    HUNG_UP,
    SILENCE,
    UNREACHABLE,
    WITHHELD,
    Answer,
    Failure,
)
from edged.modbus.rtu import RtuMatcher
from edged.modbus.tcp import TcpMatcher
from edged.modbus.time_limit import TimeLimit
from edged.modbus.wire import Wire


class Link:
    def __init__(self, bus: BusSettings) -> None:
        self.bus = bus
        self.wire = Wire(bus, self._hear, lambda: self._finish(HUNG_UP))
        self.requests = 0
        self.bytes_heard = 0
        self._loop = asyncio.get_running_loop()
        self._rtu = None if bus.scheme == "tcp" else RtuMatcher(bus.timeout)
        self._matcher = self._rtu or TcpMatcher()
        self._gap = max(bus.pause, bus.silent_interval if self._rtu else 0.0)
        self._character_time = bus.character_time if self._rtu else 0.0
        self._busy_until = -math.inf
        self._misses = Counter[int]()
        self._answer: asyncio.Future[Answer | None] | None = None
        self._limit = TimeLimit(lambda: self._finish(None))

    @property
    def heard_echo(self) -> bool:
        return self._matcher.heard_echo

    def take_late_replies(self) -> dict[int, float]:
        """By unit, the seconds that a reply took which came after it was given up."""
        late, self._matcher.late = self._matcher.late, {}
        return late

    async def read(
        self,
        unit: int,
        block: Block,
        end: float = math.inf,
        shorter: Callable[[], Block | None] = lambda: None,
    ) -> Answer:
        """Exactly these registers as they are now, or why not; by `end` if the port is open.

        `shorter` offers a part of the block that the unit is known to serve on its own.
        """
        answer = await self._read_once(unit, block, end, shorter)
        if answer is HUNG_UP:
            # Gateways close a connection that they think idle, and take a new one at once.
            answer = await self._read_once(unit, block, end, shorter)
        return answer

    async def _read_once(
        self, unit: int, block: Block, end: float, shorter: Callable[[], Block | None]
    ) -> Answer:
        if not self.wire.is_open and not await self.wire.open():
            return UNREACHABLE
        if self._rtu and (failure := await self._rule_out_late_reply(unit, block, end, shorter)):
            return failure
        return await self._exchange(unit, block, end)

    async def _rule_out_late_reply(
        self, unit: int, block: Block, end: float, shorter: Callable[[], Block | None]
    ) -> Failure | None:
        """Stay quiet for a while; then have the unit prove, by a reply of another kind, that it
        has moved on from the request that it left unanswered."""
        assert self._rtu is not None
        now = self._loop.time()
        if (wait := self._rtu.quiet_until(unit, block) - now) > 0:
            if wait > (end - now) / 2:
                return WITHHELD
            await asyncio.sleep(wait)
        while self._rtu.in_doubt(unit, block, self._loop.time()):
            choices = _unlike(block, shorter())
            answer = await self._exchange(unit, choices[self._misses[unit] % len(choices)], end)
            if isinstance(answer, Failure) and not answer.answered:
                self._misses[unit] += 1
                return answer
        return None

    async def _exchange(self, unit: int, block: Block, end: float) -> Answer:
        patience = self.bus.timeout + (wire_time(self.bus, block.size) if self._rtu else 0.0)
        if self._gap and not await self._await_silence(patience):
            return GARBLED
        if not self.wire.is_open:
            return HUNG_UP
        now = self._loop.time()
        if now >= end:
            return WITHHELD
        frame = self._matcher.request(unit, block, now)
        self._answer = self._loop.create_future()
        self._limit.set(min(now + patience, end))
        self.requests += 1
        self._busy_until = now + len(frame) * self._character_time
        self.wire.send(frame)
        try:
            answer = await self._answer
        finally:
            self._limit.clear()
            self._matcher.give_up()
        if answer is None:
            return GARBLED if self._matcher.heard_junk or self._matcher.has_fragment else SILENCE
        return answer

    async def _await_silence(self, patience: float) -> bool:
        """False if something keeps talking."""
        limit = self._loop.time() + self._gap + patience
        while (wait := self._busy_until + self._gap - self._loop.time()) > 0:
            if self._busy_until + self._gap > limit:
                return False
            await asyncio.sleep(wait)
        return True

    def _hear(self, data: bytes) -> None:
        self.bytes_heard += len(data)
        self._busy_until = now = self._loop.time()
        if (answer := self._matcher.feed(data, now)) is not None:
            self._finish(answer)

    def _finish(self, answer: Answer | None) -> None:
        if self._answer is not None and not self._answer.done():
            self._answer.set_result(answer)


def _unlike(block: Block, shorter: Block | None) -> list[Block]:
    """Reads whose replies cannot pass for this block's. A refusal is reply enough."""
    if shorter:
        return [shorter]
    size = block.size - 1 or 2
    return [
        Block(block.table, min(block.address, 65536 - size), size),
        block._replace(table="input" if block.table == "holding" else "holding"),
    ]


@asynccontextmanager
async def connect(bus: BusSettings) -> AsyncIterator[Link]:
    """An open link for a command. Raises EdgedError, which is PortHeldError for a locked port."""
    link = Link(bus)
    try:
        if not await link.wire.open() and link.wire.error:
            raise link.wire.error
        yield link
    finally:
        await link.wire.close()
