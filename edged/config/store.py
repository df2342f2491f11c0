"""The `[store]` table."""

from pathlib import Path

from pydantic import Field, field_validator

from edged.config.base import FilePath, Section


class StoreSettings(Section):
    """The SQLite file that holds the history and the backlog."""

    path: FilePath = Field(description="The store's file, on a local disk.")
    sync_interval: float = Field(
        5.0,
        ge=0,
        le=3600,
        description="The most seconds of samples that a power cut may lose. 0 flushes every "
        "sample to the disk before it is published, which wears an SD card faster.",
    )
    max_size_mb: float = Field(
        4000.0,
        ge=1,
        le=1e9,
        description="Megabytes beyond which the oldest data is removed: delivered samples first, "
        "records last.",
    )
    keep_samples_days: float = Field(
        365.0, gt=0, le=1e6, description="Days of logging after which delivered samples go."
    )
    keep_records_days: float = Field(
        1095.0, gt=0, le=1e6, description="Days of logging after which delivered records go."
    )
    buffer_mb: float = Field(
        8.0,
        ge=0.1,
        le=4000,
        description="Megabytes of memory in which samples wait while the disk is full or "
        "read-only. Beyond it the oldest are dropped and counted.",
    )

    @field_validator("path")
    @classmethod
    def _not_a_settings_file(cls, path: Path) -> Path:
        # Whatever is at this path and is no database gets moved aside as a corrupt store.
        if path.suffix.lower() == ".toml":
            raise ValueError('this names a settings file. Name a database, such as "edged.db".')
        return path
