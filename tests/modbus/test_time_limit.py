import asyncio

import pytest

from edged.modbus.time_limit import TimeLimit
from tests.support.virtual_time import in_virtual_time


@pytest.mark.parametrize(
    ("limits", "expiries"),
    [([1], [1]), ([1, 3], [3]), ([3, 1], [1]), ([1, None], []), ([1, None, 2], [2])],
)
@in_virtual_time
async def test_only_the_last_limit_expires(limits, expiries):
    clock = asyncio.get_running_loop().time
    start, expired = clock(), []
    limit = TimeLimit(lambda: expired.append(clock() - start))
    for seconds in limits:
        limit.clear() if seconds is None else limit.set(start + seconds)
    await asyncio.sleep(10)
    assert expired == pytest.approx(expiries)
