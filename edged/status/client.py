"""Get a station's report from its daemon or, when none runs, from its store."""

import json
import socket
import time
from pathlib import Path

from edged.config.document import read_toml
from edged.errors import EdgedError
from edged.sample import Json, Sample
from edged.status.address import socket_name
from edged.status.view import sample_view

PATIENCE = 5.0
"""Seconds that a daemon gets to answer."""


def station_report(config_path: Path) -> Json:
    """The report. Its `state` is "healthy", "degraded" or "stopped"."""
    # The file comes second, so that a daemon is found even while its file is broken or private.
    if report := _ask(config_path):
        return report
    document = read_toml(config_path)
    store = _text(document, "store", "path")
    if not store:
        raise EdgedError(f"{config_path}: store.path: is missing, so no daemon runs on this file.")
    store_path = config_path.absolute().parent / store
    return _ask(store_path) or _stopped(_text(document, "station", "id"), store_path)


def _text(document: Json, table: str, key: str) -> str:
    section = document.get(table)
    value = section.get(key) if isinstance(section, dict) else None
    return value if isinstance(value, str) and "\0" not in value else ""


def _ask(path: Path) -> Json | None:
    with socket.socket(socket.AF_UNIX) as link:
        link.settimeout(PATIENCE)
        try:
            link.connect(socket_name(path))
            with link.makefile("rb") as answer:
                report: Json = json.load(answer)
        except (TimeoutError, BlockingIOError):
            problem = f"The daemon did not answer within {PATIENCE:g} s. Look at its log."
            return _bare("", "degraded", [problem]) | {"online": True}
        except (ConnectionError, ValueError):  # none listens, or it stopped as it answered
            return None
    return report


def _bare(station: str, state: str, problems: list[str]) -> Json:
    return {
        "schema": 1,
        "online": False,
        "state": state,
        "station": station,
        "problems": problems,
        "notices": [],
        "sample": None,
    }


def _stopped(station: str, store_path: Path) -> Json:
    from edged.store.history import History  # not needed while the daemon runs

    report = _bare(station, "stopped", ["The daemon is not running."])
    try:
        with History(store_path) as history:
            if (latest := history.latest()) and isinstance(latest.item, Sample):
                channels = history.setup(latest.item.setup_id).channels
                report["sample"] = sample_view(latest.item, channels, time.time() * 1000)
            else:
                report["notices"].append("The store holds no sample yet.")
    except EdgedError as error:
        report["notices"].append(str(error))
    return report
