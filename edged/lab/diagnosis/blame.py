"""Which of two instruments that disagree is at fault?"""

from typing import Literal, NamedTuple

from edged.lab.diagnosis.readings import Instrument

Blame = Literal["own", "rival", "own, perhaps", "rival, perhaps"]

_HINT, _DECISIVE = 2.0, 4.0  # in chi-squared


class Estimate(NamedTuple):
    value: float
    error: float
    """The standard uncertainty."""


def blame(
    own: Instrument,
    rival: Instrument,
    outside: tuple[Estimate | None, Estimate | None],
    *,
    likelier: bool,
) -> Blame:
    """`outside` is how far each is from a third witness, such as the sky.

    Where that gives no hint, this one is the suspect if it is the `likelier`.
    """
    mine, theirs = outside
    if mine is not None and theirs is not None:
        lead = (mine.value**2 - theirs.value**2) / (mine.error * theirs.error)
        if abs(lead) > _DECISIVE:
            return "own" if lead > 0 else "rival"
        if abs(lead) > _HINT:
            likelier = lead > 0
    # A mere witness has no findings of its own, so the difference would go untold.
    return "own, perhaps" if likelier or not rival.configured else "rival, perhaps"


def suspect(own: Instrument, rival: Instrument, *, otherwise: bool) -> bool:
    """Whether it is the likelier to be wrong, as silicon is beside a thermopile."""
    if (own.kind == "thermopile") == (rival.kind == "thermopile"):
        return otherwise
    return rival.kind == "thermopile"


def undecided(rival: str) -> str:
    return (
        f" It may as well be {rival} that is off: a third sensor, measured DNI and DHI, or "
        "--reference would tell."
    )


def shared_doubt(rival: str) -> str:
    return f"it differs from {rival}, and the data do not show which is right; see that finding."
