"""Where the profiles, example stations and systemd files that ship with edged are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).parent


def bundled(folder: Literal["drivers", "config", "systemd"]) -> Path:
    """The folder inside an installed wheel, or at the top of a checkout."""
    installed = _PACKAGE / "_bundled" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder
