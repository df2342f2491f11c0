"""Which of two instruments that disagree is at fault?"""

from typing import Literal, NamedTuple

from edged.lab.diagnosis.readings import Instrument

Blame = Literal["own", "rival", "own, perhaps", "rival, perhaps"]

_DECISIVE = 4.0  # in chi-squared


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

    Where that does not decide, the suspect is the one that is diagnosed at all, then a silicon
    sensor rather than a thermopile, and then this one if it is the `likelier`.
    """
    mine, theirs = outside
    if mine is not None and theirs is not None:
        lead = (mine.value**2 - theirs.value**2) / (mine.error * theirs.error)
        if abs(lead) > _DECISIVE:
            return "own" if lead > 0 else "rival"
    if not rival.configured:
        return "own, perhaps"
    if (own.kind == "thermopile") != (rival.kind == "thermopile"):
        likelier = rival.kind == "thermopile"
    return "own, perhaps" if likelier else "rival, perhaps"


def undecided(rival: str) -> str:
    return (
        f" It may as well be {rival} that is off: a third sensor, measured DNI and DHI, or "
        "--reference would tell."
    )


def shared_doubt(rival: str) -> str:
    return f"it differs from {rival}, and the data do not show which is right; see that finding."
