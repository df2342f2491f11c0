"""How long `edged status` takes on a new store and on a huge one, with and without the daemon.

    python -m benchmarks.status [--samples 10000000] [--cells 4]

The huge store is a hurried daemon's first samples, copied under later numbers and times.
"""

import json
import statistics
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks import rig
from benchmarks.rig import Load
from benchmarks.store import DAY, repeat_to
from edged.sample import Json
from tests.support.command import EDGED

ROUNDS = 21


def seconds_for(station: Path, shows: str) -> float:
    began = time.perf_counter()
    done = subprocess.run([EDGED, "status", "--config", station], capture_output=True, text=True)
    seconds = time.perf_counter() - began
    assert shows in done.stdout, done
    return seconds


def alternating(stations: dict[str, Path], shows: dict[str, str]) -> Json:
    rounds = [{n: seconds_for(stations[n], shows[n]) for n in stations} for _ in range(ROUNDS)]
    return {name: round(statistics.median(r[name] for r in rounds), 3) for name in stations}


def compare(folder: Path, load: Load, samples: int) -> Json:
    with rig.serving_units(load) as units, ExitStack() as daemons:
        url, stations = rig.broker_in(folder).url, {}  # It never starts, so all stays queued.
        for name in ("empty", "huge"):
            (folder / name).mkdir()
            stations[name] = rig.write_station(folder / name, load, units.port, url)
        rig.log_quickly(stations["huge"], 2400, days_ago=samples // DAY + 2)
        repeat_to(folder / "huge/edged.db", samples)
        stopped = alternating(stations, {"empty": "not running", "huge": "poa0"})
        for station in stations.values():
            daemons.enter_context(rig.running_edged(station))
        running = alternating(stations, dict.fromkeys(stations, "poa0"))
        store = rig.station_report(stations["huge"])["store"]
    return {
        "queued_in_the_huge_store": store["backlog"]["samples"],
        "its_megabytes": round(store["size_bytes"] / 1e6),
        "seconds_stopped": stopped,
        "seconds_running": running,
    }


def main() -> None:
    parser = rig.parser_for(__doc__)
    parser.add_argument("--samples", type=int, default=10_000_000)
    parser.add_argument("--cells", type=int, default=4)
    given = parser.parse_args()
    with rig.scratch(given.folder) as folder:
        print(json.dumps(compare(folder, Load(given.cells), given.samples), indent=2))


if __name__ == "__main__":
    main()
