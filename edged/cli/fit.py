"""`edged fit`."""

import click

from edged.cli import fit_composite, fit_gain, fit_site
from edged.cli.options import example


@click.group(
    epilog=example(
        "edged fit gain --sensor poa_cell --reference pyranometer",
        "edged fit composite --reference module_isc",
    )
)
def command() -> None:
    """Fit a gain, a composite's weights or a site's own model.

    Each prints the lines to adopt, and leaves the station file as it is.
    """


command.add_command(fit_gain.command, "gain")
command.add_command(fit_composite.command, "composite")
command.add_command(fit_site.command, "site")
