"""Options that several commands share."""

from pathlib import Path

import click

config_option = click.option(
    "--config",
    "-c",
    "config_path",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="The station file. Default: $EDGED_CONFIG, else /etc/edged/station.toml.",
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def example(*lines: str) -> str:
    """A command's epilog, with its lines kept as they are."""
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)
