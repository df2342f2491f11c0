"""Read a user's two-column response table, however it was saved. Standard library only."""

import csv
import math
import re
from pathlib import Path

from edged.config.document import _decode as decode_text
from edged.config.responses import Pairs

MAX_BYTES = 1024 * 1024

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[1-9]\d?[,.'’ \xa0\u202f]\d{3}([.,]\d+)?")
_STARTS_AS_NUMBER = re.compile(r"""["'\s]*[+−-]?[.,]?\d""")
_DELIMITERS = ("\t", ";", "|", ",", " ")


def read_pairs(path: Path) -> Pairs:
    """The rows of a table, in the file's order. Raises ValueError with the cause and the mend."""
    lines = _text(path).splitlines()
    # The right delimiter is the one that makes a pair of numbers out of the most lines.
    rows = max(([_pair(line, mark) for line in lines] for mark in _DELIMITERS), key=_count)
    if not _count(rows):
        raise ValueError(f"{path} has no rows of two numbers. Save two columns as CSV text.")
    found = [number for number, row in enumerate(rows) if row]
    for number, line in enumerate(lines):
        # Titles above the table and notes below it are passed over, but no row of it may be lost.
        inside = found[0] < number < found[-1] and not line.lstrip().startswith("#")
        looks_like_row = _STARTS_AS_NUMBER.match(line) and not re.search(r"[^\W\d_]{4}", line)
        if not rows[number] and (looks_like_row or (inside and re.search(r"\d", line))):
            raise ValueError(
                f"{path}, line {number + 1}: {line.strip()[:60]!r} is not two numbers. Mend or "
                "delete that line, and keep two columns only."
            )
    return tuple(row for row in rows if row)


def _text(path: Path) -> str:
    try:
        if path.exists() and not path.is_file():
            raise ValueError(f"{path} is not a file. Name a CSV file.")
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise ValueError(f"{path} is over 1 MiB, the limit for a response. Use fewer rows.")
        if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise ValueError(f"{path} is a workbook. Save its two columns as CSV.")
        return decode_text(content)
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise ValueError(f"{path} is not text that can be read. Save it as UTF-8.") from error


def _count(rows: list[tuple[float, float] | None]) -> int:
    return len(rows) - rows.count(None)


def _pair(line: str, delimiter: str) -> tuple[float, float] | None:
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return None
    cells = [cell for cell in (cell.strip().lstrip("'").replace("−", "-") for cell in row) if cell]
    if len(cells) != 2:
        return None
    x, y = _number(cells[0].rstrip("° ")), _number(cells[1].rstrip("% "))
    if cells[1].endswith("%"):
        y /= 100
    return (x, y) if math.isfinite(x) and math.isfinite(y) else None


def _number(cell: str) -> float:
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if _GROUPED.fullmatch(cell):
        whole, _, decimals = re.sub(r"\D", "", cell, count=1).replace(",", ".").partition(".")
        return float(f"{whole}.{decimals}")
    return math.nan
