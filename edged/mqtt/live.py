"""The `live/<name>` topics: the newest values, straight from the tick and never from the store."""

import asyncio

from edged.mqtt.connection import Connection
from edged.mqtt.messages import Topics, live_messages
from edged.mqtt.troubles import Troubles
from edged.sample import Channel, Sample, Setup


class Live:
    """When the link cannot keep up, older values are skipped."""

    def __init__(self, topics: Topics, troubles: Troubles, floor: asyncio.Lock) -> None:
        self.topics: dict[str, str] = {}
        self._names, self._troubles, self._floor = topics, troubles, floor
        self._channels: list[Channel] = []
        self._newest: Sample | None = None
        self._changed = asyncio.Event()

    def configure(self, setup: Setup) -> None:
        self._channels = [channel for channel in setup.channels if channel.role != "point"]
        self.topics = {channel.name: self._names.live(channel.name) for channel in self._channels}

    def show(self, sample: Sample) -> None:
        self._newest = sample
        self._changed.set()

    async def run(self, connection: Connection) -> None:
        while True:
            await connection.writable.wait()
            async with self._floor:
                self._changed.clear()
                if self._newest:
                    self._send(connection, self._newest)
            await self._changed.wait()

    def _send(self, connection: Connection, sample: Sample) -> None:
        sent = [
            connection.send(self.topics[name], payload, retain=True)
            for name, payload in live_messages(self._channels, sample)
        ]
        if all(sent):
            self._troubles.clear("live", "live values fit its size limit again.")
        else:
            self._troubles.report("live", "live values exceed its size limit. Raise the limit.")
