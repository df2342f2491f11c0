"""Mistakes that the user can mend. The command line prints them without a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class EdgedError(Exception):
    """A fault outside the program. Its text names the place, the cause and the mend."""


@dataclass(frozen=True)
class Problem:
    """One mistake in a settings file: its dotted key, and a sentence with the cause and mend."""

    key: str
    message: str

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


class ConfigError(EdgedError):
    """All the mistakes found in one settings file, a line each."""

    def __init__(self, problems: Iterable[Problem], file: str = "") -> None:
        self.problems = tuple(problems)
        prefix = f"{file}: " if file else ""
        super().__init__("\n".join(f"{prefix}{problem}" for problem in self.problems))


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of `known` to `word`, or else lists them."""
    by_lower = {name.lower(): name for name in known}
    if near := get_close_matches(word.lower(), by_lower, n=1):
        return f'Did you mean "{by_lower[near[0]]}"?'
    if not by_lower:
        return "None is defined."
    names = list(by_lower.values())
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return f"Choose from: {', '.join(names[:20])}{more}."


def missing_extra(feature: str, extra: str) -> EdgedError:
    """The error for a feature whose optional dependency is not installed."""
    return EdgedError(
        f'{feature} needs the "{extra}" extra. From the edged source folder, run: '
        f'pip install ".[{extra}]"'
    )
