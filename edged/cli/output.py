"""How commands print."""

import json
from collections.abc import Iterable, Sequence

import click


def print_json(report: object) -> None:
    """Print strict JSON; a NaN in `report` is a bug and raises."""
    click.echo(json.dumps(report, indent=2, allow_nan=False))


def format_table(headers: Sequence[str], rows: Iterable[Sequence[str]], right: str = "") -> str:
    """Align cells that are already text. `right` lists right-aligned headers, split by "|"."""
    from tabulate import tabulate  # 40 ms that --json and the daemon need not pay

    cells = list(rows)
    align = ["right" if header in right.split("|") else "left" for header in headers]
    return tabulate(cells, headers, disable_numparse=True, colalign=align if cells else None)


def warn(message: str) -> None:
    """Print a warning on standard error. click drops the colour when that is not a terminal."""
    click.echo(f"{click.style('warning:', fg='yellow')} {message}", err=True)
