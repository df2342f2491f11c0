"""Make and save matplotlib figures. matplotlib is optional, and imported only when asked for."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from edged.errors import EdgedError, missing_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS: dict[str, Literal["png", "svg", "pdf"]] = {".png": "png", ".svg": "svg", ".pdf": "pdf"}

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"


def new_figure(feature: str, width: float = 10, height: float = 6) -> "Figure":
    """A figure of that many inches that needs no display. `feature` is what asks for it."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra(feature, "plot") from None
    return Figure(figsize=(width, height), dpi=120, layout="constrained")


def literal(text: str) -> str:
    """A user's text for a label, which matplotlib would otherwise read as a formula at "$"."""
    return text.replace("$", r"\$")


def check_figure_path(path: Path) -> None:
    """Refuse a name that no figure can be saved under, before any long work is done."""
    if path.suffix.lower() not in _FORMATS:
        raise EdgedError(f"{path}: a plot's name must end in .png, .svg or .pdf.")
    if not path.parent.is_dir():
        raise EdgedError(f"{path}: its folder does not exist. Create it first.")


def figure_bytes(figure: "Figure", kind: Literal["png", "svg", "pdf"] = "png") -> bytes:
    """The figure as a file's content, as for embedding in a report."""
    content = io.BytesIO()
    figure.savefig(content, format=kind)
    return content.getvalue()


def save_figure(figure: "Figure", path: Path) -> None:
    """Write the figure in the format that the name's ending says."""
    check_figure_path(path)
    path.write_bytes(figure_bytes(figure, _FORMATS[path.suffix.lower()]))
