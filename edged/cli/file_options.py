"""The argument and options of the commands that read a logger file."""

import functools
from collections.abc import Callable
from datetime import tzinfo
from pathlib import Path
from typing import Any

import click

from edged.files.options import FileOptions

# The reader says why a file cannot be read, in the same words as for any other fault.
FILE = click.Path(readable=False, path_type=Path)

optional_file = click.argument("file", type=FILE, required=False)
"""A logger file. Without one, the command works on the store."""


def _zone(ctx: click.Context, param: click.Parameter, text: str | None) -> tzinfo | None:
    if text is None:
        return None
    from edged.files.zones import parse_zone  # numpy, which --help does not need

    try:
        return parse_zone(text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def _columns(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        source, _, header = (part.strip() for part in pair.partition("="))
        if not source or not header:
            raise click.BadParameter(
                f'{pair!r} is not SOURCE=HEADER. Write it like --column "cell.irradiance=POA".'
            )
        if columns.setdefault(source, header) != header:
            raise click.BadParameter(f'"{source}" is given two different headers.')
    return columns


_OPTIONS = (
    click.option(
        "--timezone",
        metavar="ZONE",
        callback=_zone,
        help="For stamps that carry no zone: an IANA name, or an offset as --timezone=-07:00.",
    ),
    click.option(
        "--stamp",
        type=click.Choice(["instant", "start", "end"], case_sensitive=False),
        default="instant",
        help="Whether a row is an instant (the default), or a mean that starts or ends at its "
        "stamp.",
    ),
    click.option(
        "--column",
        "columns",
        metavar="SOURCE=HEADER",
        multiple=True,
        callback=_columns,
        help="Read a source, or `time`, from the column with this header. Can be repeated.",
    ),
    click.option(
        "--date-order",
        type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
        help="Day, month or year first, where the dates do not show it.",
    ),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"], case_sensitive=False),
        help="The decimal mark, where the numbers do not show it.",
    ),
    click.option(
        "--repeated-hour",
        type=click.Choice(["earlier", "later"], case_sensitive=False),
        help="Which pass through the hour repeated in autumn is meant, where the rows' order "
        "does not show it.",
    ),
)


def file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that describe a file. They reach the command as `options: FileOptions`."""

    @functools.wraps(command)
    def gathered(*args: Any, **given: Any) -> None:
        names = ("timezone", "stamp", "columns", "date_order", "decimal", "repeated_hour")
        options = FileOptions(**{name: given.pop(name) for name in names})
        command(*args, options=options, **given)

    for option in reversed(_OPTIONS):
        gathered = option(gathered)
    return gathered
