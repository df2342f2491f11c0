"""Mend click's wording for the slips that people make most at a terminal."""

import re

import click

_NOT_A_NUMBER = re.compile(r"is not a valid (float|integer)( range)?\.")
_EXTRA_STATION_FILE = re.compile(r"unexpected extra argument \((.+\.toml)\)")
_WANTED = {
    "float": "is not a number. Write it with a decimal point and no unit, such as 12.5.",
    "integer": "is not a whole number. Write digits only.",
}


def reworded(error: click.UsageError) -> str:
    """The error's message, with a mend if it is of a known kind."""
    message = _NOT_A_NUMBER.sub(lambda found: _WANTED[found[1]], error.format_message())
    options = error.ctx.command.params if error.ctx else []
    extra = _EXTRA_STATION_FILE.search(message)
    if extra and any("--config" in option.opts for option in options):
        message += f". To name the station file, write --config {extra[1]}"
    return message
