"""Things outside the project that some tests need. In CI a missing one fails the test."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def missing(what):
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing, and no test may be skipped in CI")
    pytest.skip(f"{what} is missing")


def program(name):
    """The path of an installed program."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    return shutil.which(name, path=path) or missing(f"the program {name}")


def measurements():
    """The folder of real measurements, which is not part of the project."""
    folder = Path(os.environ.get("EDGED_DATA", ROOT.parent / "shared" / "data"))
    return folder if folder.is_dir() else missing("the folder of measurements ($EDGED_DATA)")
