"""`edged status`"""

import json
import sys
import time
from contextlib import suppress
from pathlib import Path

import click

from edged.cli.options import config_option, example, json_option
from edged.cli.output import print_json
from edged.errors import EdgedError
from edged.sample import Json

EXIT_STATUS = {"healthy": 0, "degraded": 1, "stopped": 2}


@click.command(epilog=example("edged status --watch", "edged status --json | jq .sample"))
@config_option
@json_option
@click.option("--watch", "-w", is_flag=True, help="Refresh every second, until Ctrl-C.")
@click.option("--points", is_flag=True, help="Also list each device's points.")
def command(config_path: Path | None, as_json: bool, watch: bool, points: bool) -> None:
    """Show the latest values and the station's health.

    Exits 0 when healthy, 1 when degraded and 2 when the daemon is not running. With --watch,
    --json prints one report to a line.
    """
    from edged.config.document import locate_config
    from edged.status.client import station_report

    try:
        path = locate_config(config_path)
        report = station_report(path)
    except EdgedError as error:
        click.echo(str(error), err=True)
        sys.exit(EXIT_STATUS["stopped"])  # 1 would say that a daemon runs

    _show(report, as_json, watch, points)
    with suppress(KeyboardInterrupt):
        while watch:
            time.sleep(1)
            report = station_report(path)
            _show(report, as_json, watch, points)
    sys.exit(EXIT_STATUS[report["state"]])


def _show(report: Json, as_json: bool, watch: bool, points: bool) -> None:
    if as_json and watch:
        click.echo(json.dumps(report))
    elif as_json:
        print_json(report)
    else:
        from edged.cli.status_text import status_text

        text = status_text(report, points)
        if watch:
            click.clear()
        click.echo(text + "\n" if watch else text)
