"""Create a store or bring it up to date: `python -m edged.store.migrations FILE`.

This runs as a short-lived child, so that the daemon never holds sqlite-utils in memory.
A released migration is never edited. To change the format, append one and raise `VERSION`.
"""

import sqlite3
import sys
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

from edged.store.layout import APPLICATION_ID

if TYPE_CHECKING:
    from sqlite_utils import Database

# A commit writes whole pages, and there is one every tick: small pages spare the SD card.
PAGE_SIZE = 1024


def _first_tables(db: "Database") -> None:
    db.table("setups").create({"id": str, "document": str}, pk="id", not_null={"document"})
    db.table("state").create({"key": str, "value": str}, pk="key", not_null={"value"})
    block = {
        "last_seq": int,
        "first_seq": int,
        "stream": str,
        "setup": str,
        "first_ms": int,
        "last_ms": int,
        "logged_ms": int,
        "packed": int,
        "data": bytes,
    }
    for queue in ("samples", "records"):
        table = db.table(queue).create(block, pk="last_seq", not_null=set(block))
        table.create_index(["last_ms", "first_ms", "first_seq", "setup"], f"{queue}_by_time")


MIGRATIONS: tuple[Callable[["Database"], None], ...] = (_first_tables,)


def migrate(path: str) -> None:
    """Apply what is missing, all or nothing."""
    from sqlite_utils import Database

    with closing(sqlite3.connect(path)) as connection:
        db = Database(connection, execute_plugins=False)
        db.execute(f"PRAGMA page_size = {PAGE_SIZE}")
        with db.atomic():
            (version,) = db.execute("PRAGMA user_version").fetchone()
            for number, migration in enumerate(MIGRATIONS[version:], version + 1):
                migration(db)
                db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {number}")


if __name__ == "__main__":
    # sqlite-utils imports these if it can, which takes seconds on a Pi, and does well without.
    sys.modules.update(dict.fromkeys(("pandas", "numpy")))  # type: ignore[arg-type]
    try:
        migrate(sys.argv[1])
    except sqlite3.Error as error:
        sys.exit(str(error))
