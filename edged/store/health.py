"""The store's part of the status report, from what is already in memory."""

from collections.abc import Iterator
from time import monotonic

from edged.sample import Json
from edged.store.journal import Journal
from edged.store.layout import QUEUES
from edged.store.ledger import Ledger
from edged.store.retention import MEGABYTE, disk_is_low
from edged.store.writer import WAL_LIMIT_BYTES, Writer

# A loss is over in an instant, but must stay in view until somebody has had a chance to look.
_RAISED_SECONDS = 86_400
_SLOW_SECONDS = 10
_LARGE_WAL_BYTES = 32 * MEGABYTE


def report(journal: Journal, ledger: Ledger, writer: Writer) -> Json:
    usage, progress = writer.usage, ledger.progress
    return {
        "state": "failing" if writer.fault else "ok",
        "path": str(writer.path),
        "stream": journal.stream,
        "seq": progress["samples"].last,
        "backlog": {queue: ledger.backlog(queue) for queue in QUEUES},
        "buffered": {queue: len(journal.buffers[queue]) for queue in QUEUES},
        "dropped": {queue: progress[queue].dropped for queue in QUEUES},
        "set_aside": {queue: progress[queue].set_aside for queue in QUEUES},
        "size_bytes": usage.size,
        "wal_bytes": usage.wal,
        "free_bytes": usage.free,
        "problems": [*_disk_problems(writer), *_losses(ledger, writer)],
    }


def _disk_problems(writer: Writer) -> Iterator[str]:
    usage, busy_since = writer.usage, writer.busy_since
    if fault := writer.fault:
        yield fault
    elif busy_since is not None and (waited := monotonic() - busy_since) > _SLOW_SECONDS:
        yield f"{writer.path}: the disk has not answered for {waited:.0f} s. Check or replace it."
    elif disk_is_low(usage):
        yield (
            f"{writer.path}: only {(usage.free or 0) / MEGABYTE:.0f} MB of its disk is free, so "
            "new samples replace the oldest delivered ones. Free some space."
        )
    if usage.wal > _LARGE_WAL_BYTES:
        yield (
            f"{writer.path}: the write-ahead log has grown to {usage.wal / MEGABYTE:.0f} MB, and "
            f"storing stops at {WAL_LIMIT_BYTES / MEGABYTE:.0f} MB. Close the program that holds "
            "a read of the store open."
        )


def _losses(ledger: Ledger, writer: Writer) -> Iterator[str]:
    samples, records = (ledger.progress[queue] for queue in QUEUES)
    if _is_recent(ledger.dropped_at) and (samples.dropped or records.dropped):
        yield (
            f"store: {samples.dropped} samples and {records.dropped} records in all were dropped "
            "before delivery. Check the disk and the broker link, or raise store.max_size_mb."
        )
    if _is_recent(ledger.set_aside_at):
        yield (
            f"store: {samples.set_aside} samples and {records.set_aside} records in all could not "
            f"be sent and were set aside; the last: {ledger.reasons[-1]['reason'].rstrip('.')}. "
            "`edged export` still has them."
        )
    if writer.moved_aside and _is_recent(writer.moved_aside[1]):
        yield (
            f"{writer.path}: was corrupt, and was moved aside to {writer.moved_aside[0].name}. "
            "Its backlog will not be sent. Check the disk."
        )


def _is_recent(moment: float | None) -> bool:
    return moment is not None and monotonic() - moment < _RAISED_SECONDS
