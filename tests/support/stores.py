"""Setups, samples and filled stores for tests."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace

from edged.config.store import StoreSettings
from edged.sample import Channel, Sample, Setup
from edged.store.history import History
from edged.store.recorder import Recorder
from tests.support.waiting import eventually

NOON = 1_780_315_200_000  # 2026-06-01T12:00:00Z

SETUP = Setup(
    id="aaaaaaaaaaaa",
    station="roof",
    interval=1.0,
    record_interval=60.0,
    longitude=0.0,
    channels=(
        Channel("cell.irradiance", "point", "W/m2"),
        Channel("poa", "sensor", "W/m2", signal="cell.irradiance"),
    ),
    description={"sensors": {"poa": {"gain": 1.0}}},
)


def other_setup(**changes):
    return replace(SETUP, **{"id": "bbbbbbbbbbbb"} | changes)


def sample(second, value=600.0, setup=SETUP):
    """Every channel has `value`, at `second` after noon."""
    names = [channel.name for channel in setup.channels]
    flags = dict.fromkeys(names, ("no_reply",)) if value is None else {}
    uncertainty = {} if value is None else {"poa": 12.5}
    values = dict.fromkeys(names, value)
    return Sample(NOON + round(second * 1000), setup.id, values, flags, uncertainty)


@asynccontextmanager
async def recording(path, setup=SETUP, wanted=("samples", "records"), **settings):
    recorder = Recorder(StoreSettings(path=path, **settings), setup)
    await recorder.open()
    recorder.outbox.wanted(wanted)
    try:
        yield recorder
    finally:
        await recorder.close()


async def commit(recorder, samples):
    """Submit, and wait until nothing is left in memory."""
    for count, item in enumerate(samples, 1):
        recorder.submit(item)
        if count % 1000 == 0:
            await commit(recorder, ())
    await eventually(lambda: not any(recorder.health()["buffered"].values()), "the commit")


def fill(path, samples, setup=SETUP, **settings):
    """One run of a daemon that stores `samples`."""

    async def run():
        async with recording(path, setup, **settings) as recorder:
            await commit(recorder, samples)

    asyncio.run(run())


def stored(path, queue="samples"):
    with History(path) as history:
        return list(history.items(queue, None, None))


async def drain(outbox, queue="samples"):
    """Fetch and acknowledge the whole backlog."""
    items = []
    while batch := await outbox.fetch(queue, None, 50):
        items += batch
        outbox.delivered(queue, batch[-1].seq)
    return items
