"""Make the data of blocks. Reading them, in `blocks`, needs only the standard library."""

import zlib
from collections.abc import Sequence

from pydantic_core import to_json

from edged.sample import Json, Record, Sample
from edged.store.blocks import time_of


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
    return _compressed(columns, level=1)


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
    return _compressed(merged, level=6)


def _compressed(columns: Json, level: int) -> bytes:
    # pydantic's encoder writes the same numbers as the standard one, several times as fast.
    return zlib.compress(to_json(columns, inf_nan_mode="null", fallback=float), level)
