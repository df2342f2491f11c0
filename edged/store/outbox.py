"""The store as a publisher sees it: two queues. Use it from the event loop."""

import asyncio
import logging
import sqlite3
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from typing import Any

from pydantic_core import from_json

from edged.sample import Queue, Sample, Stored
from edged.store.blocks import DamagedBlockError, decode
from edged.store.layout import QUEUES
from edged.store.ledger import Ledger
from edged.store.reader import Reader, is_corruption
from edged.store.writer import Writer

log = logging.getLogger(__name__)

_RECENT_ITEMS = 4


class Outbox:
    """Only `fetch` ever waits, and nothing here raises because of the disk."""

    def __init__(self, ledger: Ledger, writer: Writer) -> None:
        self._ledger = ledger
        self._writer = writer
        self._callbacks: list[Callable[[list[Stored]], None]] = []
        self._recent = {queue: deque[Stored](maxlen=_RECENT_ITEMS) for queue in QUEUES}
        self._read_ahead: dict[Queue, list[Stored]] = {queue: [] for queue in QUEUES}
        self._unreadable = False

    def wanted(self, queues: Iterable[Queue]) -> None:
        """Name the queues that a broker is to get. Until then none is, and there is no backlog."""
        self._ledger.wanted = frozenset(queues)

    def backlog(self, queue: Queue) -> int:
        return self._ledger.backlog(queue)

    async def fetch(self, queue: Queue, after: int | None, limit: int) -> list[Stored]:
        """The next committed, undelivered items with a number above `after`, in order.

        There may be fewer than `limit` though more are waiting. An empty list means that there is
        nothing to be had before the next commit.
        """
        while True:
            progress = self._ledger.progress[queue]
            after = max(after or 0, progress.delivered)
            last = progress.last
            if after >= last:
                return []
            items = _continuing(self._recent[queue], after)
            items = items or _continuing(self._read_ahead[queue], after)
            items = items or await asyncio.to_thread(self._read, queue, after)
            # The file can be a commit ahead of the ledger, where those items do not wait yet.
            items = [item for item in items if item.seq <= last]
            if not items:
                return []
            due = [item for item in items if self._ledger.waiting(queue, item.seq, item.seq)]
            self._read_ahead[queue] = due[limit:]
            if due:
                return due[:limit]
            after = items[-1].seq

    def delivered(self, queue: Queue, seq: int) -> None:
        """The broker has accepted everything up to and including `seq`."""
        self._ledger.delivered(queue, seq)

    def set_aside(self, queue: Queue, seq: int, reason: str) -> None:
        """Take an item that can never be sent out of the queue. It stays in the history."""
        self._ledger.set_aside(queue, seq, reason)

    def on_commit(self, callback: Callable[[list[Stored]], None]) -> Callable[[], None]:
        """Call back with each commit's samples and records, until the result is called."""
        self._callbacks.append(callback)
        return lambda: self._callbacks.remove(callback)

    def recall(self, key: str) -> Any:
        """The value last remembered under `key`, in this run or an earlier one, or None."""
        return self._ledger.recall(key)

    def remember(self, key: str, value: object) -> None:
        """Keep a small JSON value. It is flushed to the disk at once, in the background."""
        self._ledger.remember(key, value)
        self._writer.sync_soon()

    def announce(self, committed: list[Stored]) -> None:
        """For the recorder: these have just been committed."""
        for stored in committed:
            self._recent["samples" if isinstance(stored.item, Sample) else "records"].append(stored)
        for callback in list(self._callbacks):
            callback(committed)

    def _read(self, queue: Queue, after: int) -> list[Stored]:
        """The rest of the next readable block. This runs in a thread."""
        try:
            with closing(Reader(self._writer.path)) as reader:
                while block := reader.following(queue, after):
                    self._unreadable = False
                    try:
                        return [each for each in decode(block, from_json) if each.seq > after]
                    except DamagedBlockError:
                        log.error("%s: a block of %s is damaged", self._writer.path, queue)
                        self._ledger.gone(queue, block.first_seq, block.last_seq)
                        after = block.last_seq
        except (sqlite3.Error, OSError, UnicodeDecodeError) as error:
            if is_corruption(error):
                self._writer.suspect(queue, after)
            if not self._unreadable:
                self._unreadable = True
                log.warning("%s: the backlog cannot be read: %s", self._writer.path, error)
        return []


def _continuing(items: Sequence[Stored], after: int) -> list[Stored]:
    """Those of `items` that follow `after`, if it is certain that nothing comes between."""
    if items and items[0].seq <= after + 1:
        return [stored for stored in items if stored.seq > after]
    return []
