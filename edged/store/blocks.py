"""A block: consecutive samples or records, as columns of JSON, compressed with zlib.

JSON gives every number back as it came, whole or not, and any language can read it.
"""

import json
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from edged.sample import Json, Record, Sample, Stored, Summary


class Block(NamedTuple):
    """One row of the table `samples` or `records`."""

    last_seq: int
    first_seq: int
    stream: str
    setup: str
    first_ms: int
    last_ms: int
    logged_ms: int
    """How long the store had been logging by the block's end. No clock can falsify this age."""
    packed: bool
    """False for a row as its tick wrote it, which has yet to be merged with its neighbours."""
    data: bytes


class DamagedBlockError(Exception):
    """A block's data does not match its checksum."""


def time_of(item: Sample | Record) -> int:
    return item.time_ms if isinstance(item, Sample) else item.start_ms


def columns_of(data: bytes, parse: Callable[[bytes], Any] = json.loads) -> Json:
    """The daemon gives a quicker `parse`, from a library that is slow to import."""
    try:
        columns: Json = parse(zlib.decompress(data))
    except (zlib.error, ValueError, TypeError) as error:
        raise DamagedBlockError(str(error)) from error
    return columns


def items_of(columns: Json, setup_id: str) -> Iterator[Sample | Record]:
    for index, time_ms in enumerate(columns["time_ms"]):
        flags = {name: tuple(raised) for name, raised in columns["flags"][index].items()}
        values: dict[str, Any] = {name: cells[index] for name, cells in columns["values"].items()}
        if "end_ms" in columns:
            summaries = {name: Summary(*numbers) for name, numbers in values.items()}
            end_ms, expected = columns["end_ms"][index], columns["expected"][index]
            yield Record(time_ms, end_ms, setup_id, expected, summaries, flags)
        else:
            uncertainty = {
                name: cells[index]
                for name, cells in columns["uncertainty"].items()
                if cells[index] is not None
            }
            yield Sample(time_ms, setup_id, values, flags, uncertainty)


def decode(block: Block) -> list[Stored]:
    items = items_of(columns_of(block.data), block.setup)
    return [Stored(block.stream, seq, item) for seq, item in enumerate(items, block.first_seq)]
