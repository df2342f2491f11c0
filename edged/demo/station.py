"""Write the demo's station file."""

import json
import socket
from pathlib import Path
from string import Template

STATION = "demo"

_SOLAR_HOUR = 9.0
"""Early enough for the corrections to show, and for hours of daylight to follow."""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port: int = probe.getsockname()[1]
    return port


def morning_longitude(now: float) -> float:
    """Where it is mid-morning at `now`, in seconds since 1970."""
    degrees_east = 15 * (_SOLAR_HOUR - now % 86400 / 3600)
    return round((degrees_east + 180) % 360 - 180, 2)


def write_station(folder: Path, broker_url: str, protocol: str, now: float) -> Path:
    template = Template(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    text = template.substitute(
        station=STATION,
        longitude=morning_longitude(now),
        broker=json.dumps(broker_url, ensure_ascii=False),
        protocol=protocol,
        serial=json.dumps(f"rtu://{folder / 'serial'}", ensure_ascii=False),
        modbus_port=free_port(),
    )
    path = folder / "station.toml"
    path.write_text(text, encoding="utf-8")
    return path
