"""Find and read a TOML settings file. `edged status` uses this, so it must not import pydantic."""

import codecs
import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from edged.errors import EdgedError

SYSTEM_CONFIG = Path("/etc/edged/station.toml")
MAX_BYTES = 1024 * 1024
MAX_KEY_PARTS = 32
MAX_DIGITS = 1000

_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_NUMBER = rf"(?<![\w\"'.])(?:0[xob][0-9a-fA-F_]{{{MAX_DIGITS + 1}}}|\d[\d_]{{{MAX_DIGITS}}})"
_EXCESSES = (
    # tomllib's time grows with the square of a key's parts: one long key would take hours.
    (re.compile(f"(?:{_KEY_PART}){{{MAX_KEY_PARTS}}}"), f"a key of over {MAX_KEY_PARTS} parts"),
    # Python refuses to print a much longer one, even in a message.
    (re.compile(_NUMBER), f"a number of over {MAX_DIGITS} digits"),
)

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def locate_config(given: Path | None) -> Path:
    """The file named on the command line, else by `$EDGED_CONFIG`, else the system's."""
    if given is not None:
        return given
    if named := os.environ.get("EDGED_CONFIG"):
        return Path(named)
    if not os.path.lexists(SYSTEM_CONFIG):
        raise EdgedError(
            f"No station file: {SYSTEM_CONFIG} does not exist. Name one with --config or "
            "$EDGED_CONFIG, or write one with `edged init`."
        )
    return SYSTEM_CONFIG


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file as any editor saves it, Windows Notepad included."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise EdgedError(f"{path}: cannot be read: {error.strerror}.") from error
    if len(content) > MAX_BYTES:
        raise EdgedError(f"{path}: is over 1 MiB, the limit for a settings file.")
    try:
        text = _decode(content).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        raise EdgedError(f"{path}: is not text that can be read. Save it as UTF-8.") from error
    _refuse_excess(text, path)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise EdgedError(f"{path}: is not valid TOML: {error}. {_advice(text, error)}") from error
    except RecursionError as error:
        raise EdgedError(f"{path}: is not valid TOML: its values nest too deeply.") from error


def _advice(text: str, error: ValueError) -> str:
    """Text pasted from a page brings characters that cannot be seen, or look like the right one."""
    if place := re.search(r"line (\d+), column (\d+)\)$", str(error)):
        line, column = map(int, place.groups())
        character = text.split("\n")[line - 1][column - 1 : column]
        if not character.isascii() and not character.isalnum():
            name = unicodedata.name(character, f"U+{ord(character):04X}").lower()
            return f'The character there is "{name}". Delete it, or type the plain one.'
    return (
        "Text needs straight quotes, numbers a decimal point, and a key may appear only once in "
        "its table."
    )


def _refuse_excess(text: str, path: Path) -> None:
    for pattern, what in _EXCESSES:
        if found := pattern.search(text):
            line = text.count("\n", 0, found.start()) + 1
            raise EdgedError(f"{path}: line {line}: has {what}, the limit. Shorten it.")


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252")  # Notepad's "ANSI"
