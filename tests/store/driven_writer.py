"""A recorder in a process of its own, which a test can kill: `driven_writer.py STORE SETTINGS`.

Each line of input is a command. Its clock moves a second for each sample, and not otherwise.
"""

import asyncio
import json
import resource
import sys
from pathlib import Path

from edged.sample import Sample
from edged.store import writer
from tests.support.stores import drain, recording, sample

now = 0.0


def limit_files(size):
    """Writes beyond `size` bytes of any file fail, as on a full disk."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


async def main(path, settings):
    global now
    writer.monotonic = lambda: now
    limit_files(settings.pop("file_limit", resource.RLIM_INFINITY))
    committed = asyncio.Queue()
    async with recording(path, **settings) as recorder:
        recorder.outbox.on_commit(lambda new: [committed.put_nowait(item) for item in new])
        while line := await asyncio.to_thread(sys.stdin.readline):
            command, *numbers = line.split()
            numbers, answer = [int(number) for number in numbers], None
            if command == "tick":
                answer = []
                for second in range(*numbers):
                    now += 1
                    recorder.submit(sample(second, second / 7))
                    while not isinstance((new := await committed.get()).item, Sample):
                        pass
                    answer.append([new.stream, new.seq])
            elif command == "submit":
                for second in range(*numbers):
                    recorder.submit(sample(second, second / 7))
                    await asyncio.sleep(0)
            elif command == "limit":
                limit_files(*numbers)
            elif command == "wait":
                now += numbers[0]
                recorder._writer.wake()
                answer = recorder.health()
            elif command == "drain":
                answer = [item.seq for item in await drain(recorder.outbox)]
            print(json.dumps(answer), flush=True)


asyncio.run(main(Path(sys.argv[1]), json.loads(sys.argv[2])))
