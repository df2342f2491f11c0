"""The devices' slow points, kept across restarts: a sensor is often swapped with the power off."""

from edged.sample import Json
from edged.store.outbox import Outbox

_KEY = "device_facts"


class KnownFacts:
    """What each device last said of itself. A device that is silent now keeps its entry."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._known: dict[str, Json] = {}

    def recall(self) -> dict[str, Json]:
        self._known = self._outbox.recall(_KEY) or {}
        return self._known

    def update(self, facts: dict[str, Json]) -> None:
        merged = {device: self._known.get(device, {}) | said for device, said in facts.items()}
        if (known := self._known | merged) != self._known:
            self._known = known
            self._outbox.remember(_KEY, known)
