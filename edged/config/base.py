"""What every table of a settings file has in common."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo

MAX_NAME_LENGTH = 64


class Section(BaseModel):
    """A TOML table. Unknown keys, NaN and values of the wrong type are mistakes.

    Validation is strict, so a TOML array must be declared as a `list`. Every field carries a
    `description`, from which the configuration reference is made.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


def _check_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]*", name) or len(name) > MAX_NAME_LENGTH:
        raise ValueError(
            f"{name[:80]!r} cannot be a name, since names go into MQTT topics and CSV headers. "
            f'Use 1 to {MAX_NAME_LENGTH} letters, digits, "_" and "-", and do not start with "-".'
        )
    return name


def resolve_path(value: object, info: ValidationInfo) -> Path:
    """A path from a settings file; a relative one starts at that file's folder."""
    if not isinstance(value, str | Path) or not str(value) or "\0" in str(value):
        raise ValueError("this must be a file's path, in quotes.")
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return folder / value


Name = Annotated[str, AfterValidator(_check_name)]
FilePath = Annotated[Path, BeforeValidator(resolve_path)]
