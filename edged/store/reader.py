"""Short reads of a store that leave no trace and never hold up its writer."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from edged.sample import Channel, Queue, Setup
from edged.store.blocks import Block
from edged.store.layout import size_of

BLOCK_COLUMNS = ", ".join(Block._fields)


def is_corruption(error: BaseException) -> bool:
    # SQLite's own report on a garbled schema may quote bytes that are not text.
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    garbled = isinstance(error, UnicodeDecodeError)
    return garbled or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Reader:
    """Each read is finished before it returns: an open one would keep the log from being reused."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._shared: sqlite3.Connection | None = None

    def rows(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        if self._shared is None:
            if not size_of(self._path, "-wal"):
                # The file alone is complete. An ordinary connection would create the log's files,
                # which this user may have no right to do, or the daemon's user no right to write.
                with closing(self._connect("immutable=1")) as connection:
                    return connection.execute(sql, parameters).fetchall()
            self._shared = self._connect("mode=ro")
        return self._shared.execute(sql, parameters).fetchall()

    def close(self) -> None:
        if self._shared:
            self._shared.close()
            self._shared = None

    def marks(self) -> tuple[int, int]:
        """The file's application id and format version."""
        return self.rows("PRAGMA application_id")[0][0], self.rows("PRAGMA user_version")[0][0]

    def block(self, queue: Queue, clause: str, parameters: Sequence[object] = ()) -> Block | None:
        """The first block that the SQL `clause` selects."""
        rows = self.rows(f"SELECT {BLOCK_COLUMNS} FROM {queue} {clause} LIMIT 1", parameters)
        return Block(*rows[0]) if rows else None

    def newest(self, queue: Queue) -> Block | None:
        return self.block(queue, "ORDER BY last_seq DESC")

    def following(self, queue: Queue, seq: int) -> Block | None:
        """The first block with anything after `seq`."""
        return self.block(queue, "WHERE last_seq > ? ORDER BY last_seq", (seq,))

    def setup(self, setup_id: str) -> Setup:
        """Raises KeyError for an id that is not in the store."""
        rows = self.rows("SELECT document FROM setups WHERE id = ?", (setup_id,))
        if not rows:
            raise KeyError(setup_id)
        fields = json.loads(rows[0][0])
        return Setup(**fields | {"channels": tuple(Channel(**c) for c in fields["channels"])})

    def _connect(self, mode: str) -> sqlite3.Connection:
        uri = f"{self._path.as_uri()}?{mode}"
        connection = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
        connection.text_factory = lambda text: text.decode(errors="replace")
        return connection
