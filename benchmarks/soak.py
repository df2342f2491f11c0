"""The daemon's resident memory over a million samples, each delivered or all left queued.

    python -m benchmarks.soak [--queued] [--samples 1000000] [--cells 2]

The daemon is hurried (see `hurried`). With --queued the broker starts only after the last sample.
"""

import json
from contextlib import ExitStack
from pathlib import Path

from benchmarks import rig
from benchmarks.rig import Load
from benchmarks.store import DAY
from edged.sample import Json

READINGS = 10


def soak(folder: Path, load: Load, samples: int, queued: bool) -> Json:
    resident = {}
    with ExitStack() as stack:
        broker = rig.broker_in(folder)
        stack.callback(broker.stop)
        if not queued:
            broker.start()
        units = stack.enter_context(rig.serving_units(load))
        station = rig.write_station(folder, load, units.port, broker.url)
        daemon = stack.enter_context(rig.hurried_edged(station, samples, samples // DAY + 2))
        for mark in range(samples // READINGS, samples + 1, samples // READINGS):
            rig.wait_for_store(station, lambda store, mark=mark: store["seq"] >= mark)
            resident[f"{mark:,} samples"] = rig.resident_mib(daemon)
        backlog = rig.station_report(station)["store"]["backlog"]["samples"]
        if queued:
            broker.start()
        rig.wait_for_store(station, lambda store: not store["backlog"]["samples"])
        resident["all delivered"] = rig.resident_mib(daemon)
        report = rig.station_report(station)
    return {
        "resident_mib": resident,
        "queued_at_the_last_sample": backlog,
        "accepted_samples_and_records": report["mqtt"]["accepted"],
        "dropped": report["store"]["dropped"],
    }


def main() -> None:
    parser = rig.parser_for(__doc__)
    parser.add_argument("--queued", action="store_true")
    parser.add_argument("--samples", type=int, default=1_000_000)
    parser.add_argument("--cells", type=int, default=2)
    given = parser.parse_args()
    with rig.scratch(given.folder) as folder:
        print(json.dumps(soak(folder, Load(given.cells), given.samples, given.queued), indent=2))


if __name__ == "__main__":
    main()
