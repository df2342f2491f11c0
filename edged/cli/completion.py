"""`edged completion`"""

import click
from click.shell_completion import get_completion_class

from edged.cli.options import example


@click.command(
    epilog=example(
        "echo 'eval \"$(edged completion bash)\"' >> ~/.bashrc",
        "edged completion fish > ~/.config/fish/completions/edged.fish",
    )
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def command(context: click.Context, shell: str) -> None:
    """Print the script that makes Tab complete commands and options."""
    completer = get_completion_class(shell)
    assert completer is not None
    click.echo(completer(context.find_root().command, {}, "edged", "_EDGED_COMPLETE").source())
