"""A sky table as bytes, for the pipe from the child process and for the cache on disk."""

import io
import zlib

import numpy as np

from edged.sky.spec import SkySpec
from edged.sky.table import SkyTable


def pack(table: SkyTable) -> bytes:
    """A line that names the specification and the arrays, then the arrays, under a checksum."""
    buffer = io.BytesIO()
    buffer.write(" ".join([table.spec.digest, *table.arrays]).encode() + b"\n")
    for array in table.arrays.values():
        np.save(buffer, array, allow_pickle=False)
    return zlib.compress(buffer.getvalue(), level=1)


def unpack(spec: SkySpec, packed: bytes) -> SkyTable | None:
    """The table, or None if the bytes are damaged or were made for another specification."""
    try:
        buffer = io.BytesIO(zlib.decompress(packed))
        digest, *names = buffer.readline().decode().split()
        if digest != spec.digest:
            return None
        return SkyTable(spec, {name: np.load(buffer, allow_pickle=False) for name in names})
    except (zlib.error, ValueError, KeyError, EOFError):
        return None
