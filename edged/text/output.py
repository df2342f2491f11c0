"""Write a text file whole or not at all."""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from edged.errors import EdgedError


def refuse_to_overwrite(output: Path | str, precious: Mapping[Path, str]) -> None:
    """Raise if `output` is, by any name or link, one of the files that `precious` describes."""
    if str(output) == "-":
        return
    for path, what in precious.items():
        try:
            same = path.samefile(output)
        except OSError:
            same = os.path.realpath(path) == os.path.realpath(output)
        if same:
            raise EdgedError(f"{output}: is {what}, and is not overwritten. Name another file.")


@contextmanager
def replacing(path: Path | str) -> Iterator[TextIO]:
    """A UTF-8 file that takes the place of `path` only if the block ends well.

    "-" is standard output. Line ends are written as they are given, as the csv module needs.
    """
    path = Path(path)
    if str(path) == "-":
        yield sys.stdout
        sys.stdout.flush()
    elif path.is_dir():
        raise EdgedError(f"{path}: is a folder. Name a file to write.")
    elif path.exists() and not path.is_file():
        # A pipe or a device, such as /dev/stdout, must be written to and not replaced.
        with _create(path, "w", path) as file:
            yield file
    else:
        with _beside(path) as file:
            yield file


@contextmanager
def _beside(path: Path) -> Iterator[TextIO]:
    target = Path(os.path.realpath(path))  # a link stays a link
    draft = target.with_name(f".edged-{os.urandom(6).hex()}.part")
    file = _create(draft, "x", path)
    try:
        with file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _create(path: Path, mode: str, shown: Path) -> TextIO:
    try:
        file: TextIO = path.open(mode, encoding="utf-8", newline="")  # type: ignore[assignment]
    except FileNotFoundError as error:
        raise EdgedError(f"{shown}: its folder does not exist. Create it first.") from error
    except OSError as error:
        raise EdgedError(f"{shown}: cannot be written: {error.strerror}.") from error
    return file
