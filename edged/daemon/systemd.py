"""The few datagrams of sd_notify(3). Outside systemd they go nowhere."""

import os
import socket
import time
from contextlib import suppress


class Notifier:
    """Tells systemd when the service is ready, reloading, alive and stopping."""

    def __init__(self) -> None:
        # Taken out of the environment so that child processes cannot speak for the service.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._watchdog_us = int(os.environ.get("WATCHDOG_USEC", "0"))
        self._fed_at = float("-inf")

    def ready(self, interval: float) -> None:
        """Also stretch the watchdog where ticks are too far apart to feed it in time."""
        if 0 < self._watchdog_us < (needed_us := round(3e6 * interval)):
            self._watchdog_us = needed_us
            self._send(f"WATCHDOG_USEC={needed_us}")
        self._send("READY=1")

    def tick_completed(self) -> None:
        """Feed the watchdog. Nothing else does, so a daemon that stops ticking is restarted."""
        now = time.monotonic()
        if self._watchdog_us and now - self._fed_at >= self._watchdog_us / 10e6:
            self._fed_at = now
            self._send("WATCHDOG=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
