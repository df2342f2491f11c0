"""The `[store]` table."""

from pydantic import Field

from edged.config.base import FilePath, Section


class StoreSettings(Section):
    """The SQLite file that holds the history and the backlog."""

    path: FilePath = Field(description="The store's file.")
