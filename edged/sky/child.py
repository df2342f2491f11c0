"""The short-lived process that builds the daemon's sky table.

It reads a pickled specification and range of days from its parent, and writes the packed table.
"""

import os
import pickle
import sys


def main() -> None:
    os.nice(5)  # Before the imports, which are most of the work: ticks come first.
    from edged.physics.sun import DAY_MS
    from edged.sky.build import build_table
    from edged.sky.packing import pack

    spec, days = pickle.load(sys.stdin.buffer)
    sys.stdout.buffer.write(pack(build_table(spec, [day * DAY_MS for day in days])))


if __name__ == "__main__":
    main()
