"""A series of samples through the engine, one at a time or many at once."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from edged.engine.agreement import AgreementWatch
from edged.engine.marks import Vocabulary
from edged.engine.outlook import Lookahead, outlook_at
from edged.engine.plan import Plan
from edged.engine.results import Batch, Corrected
from edged.engine.sheet import Sheet
from edged.engine.stages import Pass
from edged.engine.stuck import StuckWatch
from edged.physics.arrays import Integers, Mask
from edged.sample import Flags, Values
from edged.sky.table import SkyTable

# Few enough for a pass's temporary arrays to stay in the processor's cache.
_TIMES_PER_PASS = 8192


class Run:
    """Only `stuck` and `disagrees` have a memory; no value depends on an earlier sample."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._size = len(plan.inputs) + len(plan.outputs)
        self._input_rows = {name: row for row, name in enumerate(plan.inputs)}
        self._vocabulary = Vocabulary()
        self._watches = [StuckWatch(group.stuck_ms) for group, _ in plan.groups]
        self._panels = [AgreementWatch(panels) for panels in plan.panels]
        self._lookahead = Lookahead(plan.site, plan.stances, plan.interval_ms)

    def step(self, time_ms: int, sources: Values, flags: Flags, sky: SkyTable | None) -> Corrected:
        """Correct one sample. A source that is left out is null."""
        plan = self._plan
        sheet = Sheet.blank(self._size, 1)
        sheet.values[: len(plan.inputs), 0] = [sources.get(name) for name in plan.inputs]
        for name, raised in flags.items():
            if name in self._input_rows:
                sheet.marks[self._input_rows[name]] = self._vocabulary.marks(raised)
        outlook, sky = self._lookahead.at(time_ms, sky)
        Pass(plan, np.array([time_ms]), sheet, outlook, sky).fill(self._watches, self._panels)
        return Corrected(sheet, plan.outputs, plan.fitted, self._vocabulary)

    def batch(
        self,
        times_ms: ArrayLike,
        sources: Mapping[str, ArrayLike],
        sky: SkyTable | None,
        flags: Mapping[str, Mapping[str, Mask]] | None = None,
    ) -> Batch:
        """`step` for each of many times, going on from the last call.

        `sources` have NaN for null. `flags` gives, by source, where each of its flags is raised.
        """
        plan, times = self._plan, np.asarray(times_ms, dtype=np.int64)
        sheet = Sheet.blank(self._size, len(times))
        for name, row in self._input_rows.items():
            sheet.values[row] = sources.get(name, np.nan)
            for flag, raised in (flags or {}).get(name, {}).items():
                sheet.marks[row] |= raised * self._vocabulary.marks([flag])
        for span, table in _spans(times, sky):
            outlook = outlook_at(plan.site, plan.stances, times[span], table)
            one_pass = Pass(plan, times[span], sheet.during(span), outlook, table)
            one_pass.fill(self._watches, self._panels)
        return Batch.of(times, sheet, plan.outputs, plan.fitted, self._vocabulary)


def _spans(times: Integers, sky: SkyTable | None) -> Iterator[tuple[slice, SkyTable | None]]:
    """Short stretches that the table covers wholly, or not at all."""
    covered = np.zeros(len(times), dtype=bool) if sky is None else sky.covers(times)
    changes = (np.flatnonzero(covered[1:] != covered[:-1]) + 1).tolist()
    edges = sorted({*range(0, len(times), _TIMES_PER_PASS), *changes, len(times)})
    for start, stop in pairwise(edges):
        yield slice(start, stop), sky if covered[start] else None
