"""A progress bar for long work."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import click

_STEPS = 1000
_PATIENCE = 0.5  # s before a bar appears


@contextmanager
def progress_bar(label: str, *, hidden: bool = False) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share done. It draws on a terminal's standard error."""
    bar = click.progressbar(length=_STEPS, label=label, file=sys.stderr)
    due = time.monotonic() + _PATIENCE
    with ExitStack() as stack:

        def show(done: float) -> None:
            if hidden or not sys.stderr.isatty() or time.monotonic() < due:
                return
            if not bar.entered and done < 1:
                stack.enter_context(bar)
            if bar.entered:
                bar.update(round(done * _STEPS) - bar.pos)

        yield show
