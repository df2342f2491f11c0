"""The local socket on which a daemon answers `edged status`."""

import hashlib
import os
from pathlib import Path


def socket_name(path: Path) -> str:
    """The name for the daemon that uses the station file or the store at `path`.

    It is in Linux's abstract namespace, so it needs no writable disk and cannot outlive the daemon.
    """
    digest = hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()
    return f"\0edged-status-{digest[:32]}"
