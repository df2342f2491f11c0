"""`edged demo`"""

import click

from edged.cli.options import example


@click.command(epilog=example("edged demo --duration 30", "edged demo --broker mqtt://127.0.0.1"))
@click.option(
    "--duration",
    type=click.FloatRange(0, 1e9, min_open=True),
    metavar="SECONDS",
    help="Stop after showing values for this long. Default: at Ctrl-C.",
)
@click.option("--broker", metavar="URL", help="Use this broker in place of the embedded one.")
def command(duration: float | None, broker: str | None) -> None:
    """Try edged on simulated sensors, with a broker of its own.

    It runs the simulator and the real daemon on loopback, prints what a subscriber receives and
    serves the web page. It keeps nothing.
    """
    import asyncio

    from edged.config.mqtt import parse_url
    from edged.demo.run import run_demo

    if broker is not None:
        try:
            parse_url(broker)
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="--broker") from None
    asyncio.run(run_demo(broker, duration, click.echo))
