"""A block: consecutive samples or records, as columns of JSON, compressed with zlib.

JSON gives every number back as it came, whole or not, and any language can read it.
"""

import json
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from edged.sample import Flags, Json, Record, Sample, Stored, Summary

_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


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


def encode(item: Sample | Record) -> bytes:
    """The data of a block that holds this one item."""
    columns: Json = {"time_ms": [time_of(item)], "flags": [dict(item.flags)]}
    if isinstance(item, Sample):
        columns["values"] = {name: [value] for name, value in item.values.items()}
        columns["uncertainty"] = {name: [value] for name, value in item.uncertainty.items()}
    else:
        columns["end_ms"] = [item.end_ms]
        columns["expected"] = [item.expected]
        columns["values"] = {
            name: [[s.mean, s.min, s.max, s.std, s.count, s.irradiation, s.day_irradiation]]
            for name, s in item.values.items()
        }
    return zlib.compress(_to_json(columns).encode(), 1)


def columns_of(data: bytes) -> Json:
    try:
        columns: Json = json.loads(zlib.decompress(data))
    except (zlib.error, ValueError, TypeError) as error:
        raise DamagedBlockError(str(error)) from error
    return columns


def merge(singles: Sequence[Json]) -> bytes:
    """The data of one block, from the columns of one-item blocks that have the same names."""
    first = singles[0]
    merged: Json = {
        key: [single[key][0] for single in singles] for key in first if isinstance(first[key], list)
    }
    rows = (single["values"].values() for single in singles)
    merged["values"] = {
        name: [cell[0] for cell in cells]
        for name, *cells in zip(first["values"], *rows, strict=True)
    }
    if "uncertainty" in first:
        known = {name for single in singles for name in single["uncertainty"]}
        names = [name for name in first["values"] if name in known]
        merged["uncertainty"] = {
            name: [single["uncertainty"].get(name, [None])[0] for single in singles]
            for name in (*names, *sorted(known.difference(names)))
        }
    return zlib.compress(_to_json(merged).encode())


def items_of(columns: Json, setup_id: str) -> Iterator[Sample | Record]:
    for index, time_ms in enumerate(columns["time_ms"]):
        flags = flags_at(columns, index)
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


def flags_at(columns: Json, index: int) -> Flags:
    return {name: tuple(flags) for name, flags in columns["flags"][index].items()}


def decode(block: Block) -> list[Stored]:
    items = items_of(columns_of(block.data), block.setup)
    return [Stored(block.stream, seq, item) for seq, item in enumerate(items, block.first_seq)]
