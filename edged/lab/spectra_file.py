"""Read measured spectra: one in each row under a row of wavelengths, or one in each column."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edged.errors import EdgedError
from edged.files.numbers import is_number
from edged.files.options import DecimalMark
from edged.files.plain_table import PlainTable, read_plain_table
from edged.physics.arrays import Array

_NANOMETRES = (200.0, 5000.0)
_LEAST_WAVELENGTHS = 10


@dataclass(frozen=True)
class Spectra:
    wavelengths: Array
    """Rising, in nm."""
    irradiance: Array
    """A row for each spectrum, in W/m²/nm; NaN where a cell has no value."""


def read_spectra(path: Path, decimal: DecimalMark | None = None) -> Spectra:
    found = _in_rows(read_plain_table(path, numeric_header=True, decimal=decimal))
    found = found or _in_columns(read_plain_table(path, decimal=decimal))
    if found is None:
        raise EdgedError(
            f"{path}: has no wavelengths. Put {_LEAST_WAVELENGTHS} or more, in nm and in order, in "
            "the header with a spectrum in each row, or in the first column with one in each other."
        )
    order = np.argsort(found.wavelengths)
    return Spectra(found.wavelengths[order], found.irradiance[:, order])


def _in_rows(table: PlainTable) -> Spectra | None:
    columns = [i for i, cell in enumerate(table.header) if is_number(cell)]
    heads = [[table.header[i]] for i in columns]
    header = replace(table, header=[], rows=heads)
    if not heads or not _are_wavelengths(wavelengths := header.numbers(0, gaps_allowed=True)):
        return None
    return Spectra(wavelengths, np.array([table.numbers(i, gaps_allowed=True) for i in columns]).T)


def _in_columns(table: PlainTable) -> Spectra | None:
    if table.width < 2 or not all(map(is_number, table.texts(0))):
        return None
    if not _are_wavelengths(wavelengths := table.numbers(0, gaps_allowed=True)):
        return None
    columns = [table.numbers(i, gaps_allowed=True) for i in range(1, table.width)]
    return Spectra(wavelengths, np.array(columns))


def _are_wavelengths(values: Array) -> bool:
    steps = np.diff(values)
    return bool(
        len(values) >= _LEAST_WAVELENGTHS
        and ((steps > 0).all() or (steps < 0).all())
        and _NANOMETRES[0] <= values.min()
        and values.max() <= _NANOMETRES[1]
    )
