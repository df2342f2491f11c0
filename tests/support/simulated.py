"""Stations for the simulator, and the simulator in a thread of the test's own process."""

import asyncio
import threading
import time
import tomllib
from contextlib import contextmanager

from edged.config.explain import validate
from edged.config.root import Config
from edged.devices.device import resolve_device
from edged.simulator.faults import parse_fault
from edged.simulator.simulation import Simulation
from tests.support.waiting import wait_until

GOLDEN = '[station]\nid = "roof"\nlatitude = 39.74\nlongitude = -105.18\naltitude = 1798\n'


def noon_longitude(now):
    """Where the sun is highest at `now`, in seconds since 1970."""
    return round(180 - now % 86400 / 240, 2)


def parts(text, folder):
    """The configuration and devices of a station file's text."""
    config = validate(Config, tomllib.loads(text), folder)
    return config, {n: resolve_device(n, d, folder) for n, d in config.devices.items()}


@contextmanager
def simulated(text, folder, *faults):
    """Serve the station, and give each bus's URL."""
    config, devices = parts(text, folder)
    parsed = [parse_fault(fault, config.buses, devices) for fault in faults]
    simulation = Simulation(config, devices, faults=parsed, folder=folder)
    stoppers = []

    async def serve():
        async with simulation:
            serving, loop = asyncio.create_task(simulation.serve()), asyncio.get_running_loop()
            stoppers.append(lambda: loop.call_soon_threadsafe(serving.cancel))
            await asyncio.wait([serving])

    thread = threading.Thread(target=asyncio.run, args=(serve(),))
    thread.start()
    wait_until(lambda: stoppers or not thread.is_alive(), "the simulator")
    try:
        yield {bus: port.url for port in simulation.ports for bus in port.line.buses}
    finally:
        stoppers[0]()
        thread.join()


def box(url, *devices, bus="baudrate = 9600"):
    """A station at noon on the equator, with each of `devices`, written `driver:unit`."""
    text = GOLDEN.replace("39.74", "0.5").replace("-105.18", str(noon_longitude(time.time())))
    text += f'[buses.field]\nurl = "{url}"\n{bus}\n'
    for number, device in enumerate(devices):
        driver, unit = device.split(":")
        text += f'[devices.d{number}]\nbus = "field"\nunit = {unit}\ndriver = "{driver}"\n'
    return text
