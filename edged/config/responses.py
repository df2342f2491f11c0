"""Settings that give a response curve: a built-in name, a file, or pairs written in place."""

import math
from pathlib import Path
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from edged.config.base import resolve_path

Pairs = tuple[tuple[float, float], ...]


def _is_pair(row: object) -> bool:
    return (
        isinstance(row, list | tuple)
        and len(row) == 2
        and all(type(cell) in (int, float) and abs(cell) < math.ldexp(1, 64) for cell in row)
    )


def _response(value: object, info: ValidationInfo) -> str | Path | Pairs:
    if isinstance(value, str) and value and not set(value) & set("./\\"):
        return value
    if isinstance(value, str | Path):
        return resolve_path(value, info)
    if isinstance(value, list | tuple) and all(map(_is_pair, value)):
        return tuple((float(x), float(y)) for x, y in value)
    raise ValueError(
        "this must be a name or a file's path in quotes, or pairs of numbers such as "
        "[[0, 1.0], [60, 0.96]]."
    )


Response = Annotated[str | Path | Pairs, PlainValidator(_response)]
"""Text with no dot or slash stays a name; other text becomes a path."""
