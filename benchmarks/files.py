"""`edged correct` beside a plain vectorised pvlib script, and its memory on ten years.

    python -m benchmarks.files speed [--rounds 3]
    python -m benchmarks.files memory [--years 10]

The file is made up: one row a minute of a cell, its temperature, and air temperature and humidity.
The script has the same stages as `all_sky`, but takes its spectral factor from a polynomial and not
from modelled spectra, and gives no uncertainty. So it has, if anything, less to do.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

LATITUDE, LONGITUDE, ALTITUDE, TILT, AZIMUTH = 39.74, -105.18, 1798, 40, 180
COEFFICIENT = 0.0005
MINUTES_A_YEAR = 525_600
STATION = f"""
[station]
id = "bench"
latitude = {LATITUDE}
longitude = {LONGITUDE}
altitude = {ALTITUDE}
[planes.array]
tilt = {TILT}
azimuth = {AZIMUTH}
[weather]
temp_air = "air"
relative_humidity = "humidity"
[sensors.cell]
kind = "reference_cell"
plane = "array"
signal = "poa"
temperature = "back"
temperature_coefficient = {COEFFICIENT}
"""


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    peak_mib: float


def write_log(path: Path, years: int, shuffled: bool) -> None:
    import numpy as np
    from pvlib import irradiance, solarposition

    random = np.random.default_rng(1)
    count = years * MINUTES_A_YEAR
    minutes = random.permutation(count) if shuffled else np.arange(count)
    with path.open("w") as file:
        file.write("time,poa,back,air,humidity\n")
        for part in np.array_split(minutes, years * 4):
            day = part / 1440 % 365.25 + 1
            hour_angle = np.radians((part % 1440 / 4 - 180 + LONGITUDE + 180) % 360 - 180)
            latitude, declination = np.radians(LATITUDE), solarposition.declination_spencer71(day)
            zenith = solarposition.solar_zenith_analytical(latitude, hour_angle, declination)
            azimuth = solarposition.solar_azimuth_analytical(
                latitude, hour_angle, declination, zenith
            )
            facing = irradiance.aoi_projection(TILT, AZIMUTH, *np.degrees([zenith, azimuth]))
            height = np.maximum(np.cos(zenith), 0) ** 0.4
            poa = height * (90 + 950 * np.maximum(facing, 0) * random.uniform(0.2, 1, len(part)))
            air = 10 - 12 * np.cos(day / 58.1) + 6 * height + random.normal(0, 0.2, len(part))
            stamps = np.datetime64("2015-01-01T00:00:00") + part.astype("timedelta64[m]")
            columns = (np.datetime_as_string(stamps), poa, air + poa / 40, air, 60 - air)
            rows = zip(*(column.tolist() for column in columns), strict=True)
            file.writelines("{},{:.2f},{:.2f},{:.2f},{:.1f}\n".format(*row) for row in rows)


def pvlib_script(source: str, target: str) -> None:
    """What an analyst would write: read, sun, split, angle, spectrum, limits, write."""
    import numpy as np
    import pandas as pd
    import pvlib

    log = pd.read_csv(source, index_col="time", parse_dates=True).tz_localize("UTC").sort_index()
    site = pvlib.location.Location(LATITUDE, LONGITUDE, altitude=ALTITUDE)
    sun = site.get_solarposition(log.index)
    zenith, azimuth = sun.apparent_zenith, sun.azimuth
    airmass = site.get_airmass(solar_position=sun)
    extra = pvlib.irradiance.get_extra_radiation(log.index)

    def on_plane(sky):
        return pvlib.irradiance.get_total_irradiance(
            *(TILT, AZIMUTH, zenith, azimuth, sky["dni"], sky["ghi"], sky["dhi"]),
            dni_extra=extra,
            airmass=airmass.airmass_relative,
            model="perez",
        )

    reading = log.poa * (1 - COEFFICIENT * (log.back - 25))
    clear = site.get_clearsky(log.index, solar_position=sun, dni_extra=extra)
    ghi = clear.ghi * (reading / on_plane(clear).poa_global).clip(0, 1.3)
    parts = on_plane({"ghi": ghi, **pvlib.irradiance.erbs(ghi, zenith, log.index)})
    aoi = pvlib.irradiance.aoi(TILT, AZIMUTH, zenith, azimuth)
    diffuse = pvlib.iam.marion_diffuse("martin_ruiz", TILT)
    seen = (
        parts.poa_direct * pvlib.iam.martin_ruiz(aoi)
        + parts.poa_sky_diffuse * diffuse["sky"]
        + parts.poa_ground_diffuse * diffuse["ground"]
    )
    water = pvlib.atmosphere.gueymard94_pw(log.air, log.humidity)
    spectrum = pvlib.spectrum.spectral_factor_firstsolar(water, airmass.airmass_absolute, "monosi")
    value = reading * (parts.poa_global / seen).fillna(1) / spectrum.fillna(1)
    limit = 1.5 * extra * np.cos(np.radians(np.minimum(aoi, zenith))).clip(0) ** 1.2 + 100
    flags = np.select([value > limit, value < -4], ["above_limit", "below_limit"], "")
    pd.DataFrame({"cell": value, "cell.flags": flags}).to_csv(target)


def measure(command: list[str | Path]) -> Cost:
    start = time.perf_counter()
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    cpu = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - start, cpu, usage.ru_maxrss / 1024)


def prepare(folder: Path, years: int, shuffled: bool) -> list[str | Path]:
    """Write the input, and give the command that corrects it."""
    (folder / "station.toml").write_text(STATION)
    # In a process of its own, since a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_log, folder / "log.csv", years, shuffled).result()
    return [
        *(sys.executable, "-m", "edged", "correct", folder / "log.csv", "--timezone=UTC"),
        *("--config", folder / "station.toml", "--output", folder / "edged.csv"),
    ]


def show(label: str, costs: list[Cost]) -> None:
    wall, cpu, peak = (statistics.median(getattr(c, key) for c in costs) for key in vars(costs[0]))
    print(f"{label:28} {wall:7.1f} s wall {cpu:7.1f} s CPU {peak:6.0f} MiB peak", flush=True)


def speed(folder: Path, rounds: int) -> None:
    ours = prepare(folder, 1, shuffled=False)
    theirs = [sys.executable, __file__, "script", folder / "log.csv", folder / "pvlib.csv"]
    costs = [(measure(ours), measure(theirs)) for _ in range(rounds)]
    print(f"One year, {MINUTES_A_YEAR:,} rows; medians of {rounds} alternating runs")
    show("edged correct", [pair[0] for pair in costs])
    show("pvlib script", [pair[1] for pair in costs])

    import pandas as pd

    first, second = (pd.read_csv(folder / f"{name}.csv").cell for name in ("edged", "pvlib"))
    print(
        f"Their results differ by {(first / second - 1)[second > 20].abs().median():.1%} (median)"
    )


def memory(folder: Path, years: int) -> None:
    for span, shuffled in ((1, False), (years, False), (years, True)):
        cost = measure(prepare(folder, span, shuffled))
        with (folder / "edged.csv").open() as output:
            rows = sum(1 for _ in output) - 1
        show(f"{rows:,} rows, {'shuffled' if shuffled else 'in order'}", [cost])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    tasks = parser.add_subparsers(dest="task", required=True)
    tasks.add_parser("speed").add_argument("--rounds", type=int, default=3)
    tasks.add_parser("memory").add_argument("--years", type=int, default=10)
    tasks.add_parser("script", help="only the pvlib script").add_argument("paths", nargs=2)
    given = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for both, so that CPU times compare
    if given.task == "script":
        pvlib_script(*given.paths)
        return
    with tempfile.TemporaryDirectory(prefix="edged-files-") as folder:
        if given.task == "speed":
            speed(Path(folder), given.rounds)
        else:
            memory(Path(folder), given.years)


if __name__ == "__main__":
    main()
