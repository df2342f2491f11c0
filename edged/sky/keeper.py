"""Keep the daemon supplied with a sky table, without importing pvlib into it."""

import asyncio
import logging
import os
import pickle
import sys
import time
from contextlib import suppress
from pathlib import Path

from edged.errors import EdgedError
from edged.physics.sun import DAY_MS
from edged.sample import Json, iso_time
from edged.sky.packing import pack, unpack
from edged.sky.spec import SkySpec
from edged.sky.table import SkyTable

log = logging.getLogger(__name__)

# A day costs 32 bytes, so one table outlasts any likely error of the clock at boot.
_DAYS_BEHIND = 366
_DAYS_AHEAD = 5 * 366
_RENEW_DAYS = 30
_BUILD_SECONDS = 900.0
_RETRY_SECONDS = (10.0, 600.0)
_CACHED_TABLES = 4


class SkyKeeper:
    """Has a child process build the table ahead of need, and caches it in the folder `cache`."""

    def __init__(self, spec: SkySpec | None, cache: Path) -> None:
        self.spec = spec
        self._cache = cache
        self._table: SkyTable | None = None
        self._days = range(0)
        self._task: asyncio.Task[None] | None = None
        self._fault: str | None = None
        self._retry_at, self._retry_after = 0.0, _RETRY_SECONDS[0]
        self._build_seconds: float | None = None
        self._serving = False
        if spec is not None:
            with suppress(OSError):
                self._adopt(unpack(spec, self._path(spec).read_bytes()))

    def table_for(self, time_ms: int) -> SkyTable | None:
        """The table for that time, if there is one yet. Call it in the event loop."""
        if self.spec is None:
            return None
        day = time_ms // DAY_MS
        self._serving = day in self._days
        wanted = not self._serving or day + _RENEW_DAYS not in self._days
        if wanted and self._task is None and time.monotonic() >= self._retry_at:
            self._task = asyncio.get_running_loop().create_task(self._renew(self.spec, day))
        return self._table if self._serving else None

    async def ready(self, time_ms: int) -> SkyTable | None:
        """Wait for the table for that time. None if it is not needed or could not be built."""
        while (table := self.table_for(time_ms)) is None and self._task is not None:
            await asyncio.wait([self._task])
        return table

    def health(self) -> Json:
        if self.spec is None:
            state = "unused"
        elif self._serving:
            state = "ready"
        else:
            state = "building" if self._fault is None else "failed"
        return {
            "state": state,
            "valid_until": iso_time(self._days.stop * DAY_MS) if self._days else None,
            "build_seconds": self._build_seconds,
            "problems": [] if self._fault is None else [self._fault],
        }

    async def close(self) -> None:
        """End a build that is under way."""
        self._retry_at = float("inf")
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])
            self._task = None

    def _path(self, spec: SkySpec) -> Path:
        return self._cache / f"sky-{spec.digest}.table"

    def _adopt(self, table: SkyTable | None) -> None:
        if table is not None:
            days = table.arrays["days"]
            self._table, self._days = table, range(int(days[0]), int(days[-1]))

    async def _renew(self, spec: SkySpec, day: int) -> None:
        started = time.monotonic()
        try:
            table = await _build_in_child(spec, range(day - _DAYS_BEHIND, day + _DAYS_AHEAD))
        except (EdgedError, OSError) as error:
            self._failed(str(error))
        else:
            self._adopt(table)
            self._serving = True
            self._build_seconds = round(time.monotonic() - started, 2)
            if self._fault is not None:
                log.info("sky table: built after all.")
            self._fault, self._retry_after = None, _RETRY_SECONDS[0]
            await asyncio.to_thread(self._save, table)
        finally:
            self._task = None

    def _failed(self, cause: str) -> None:
        fault = (
            f"sky table: cannot be built: {cause}. Sensors that need one are null without it; "
            "points are still stored. Check free memory and that pvlib is installed."
        )
        if self._fault is None:
            log.error("%s", fault)
        self._fault = fault
        self._retry_at = time.monotonic() + self._retry_after
        self._retry_after = min(2 * self._retry_after, _RETRY_SECONDS[1])

    def _save(self, table: SkyTable) -> None:
        """A file cut short by a power failure fails its checksum, and is only built again."""
        try:
            self._cache.mkdir(parents=True, exist_ok=True)
            self._path(table.spec).write_bytes(pack(table))
            others = set(self._cache.glob("sky-*.table")) - {self._path(table.spec)}
            for old in sorted(others, key=os.path.getmtime, reverse=True)[_CACHED_TABLES - 1 :]:
                old.unlink()
        except OSError as error:
            log.warning("sky table: not cached, so the next start builds it again: %s", error)


async def _build_in_child(spec: SkySpec, days: range) -> SkyTable:
    pipe = asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(
        # -P keeps the working folder, which may be anyone's, off the import path.
        *(sys.executable, "-P", "-m", "edged.sky.child"),
        stdin=pipe,
        stdout=pipe,
        stderr=pipe,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,  # Ctrl-C is for the daemon, which then ends the child.
    )
    try:
        async with asyncio.timeout(_BUILD_SECONDS):
            output, errors = await child.communicate(pickle.dumps((spec, days)))
    except TimeoutError:
        raise EdgedError(f"its process took over {_BUILD_SECONDS:g} s") from None
    finally:
        if child.returncode is None:
            with suppress(ProcessLookupError):
                child.kill()
            await child.communicate()
    if (table := unpack(spec, output)) is None:
        said = errors.decode(errors="replace").strip().rpartition("\n")[2]
        raise EdgedError(said[:200] or f"its process ended with status {child.returncode}")
    return table
