"""Modbus units with fixed registers, written apart from edged's own framing and simulator."""

import os
import select
import socketserver
import struct
import threading
import tty
from contextlib import contextmanager, suppress

from pymodbus.framer import FramerRTU


def _reply(units, unit, request):
    """`units` is {unit: {address: value}}. Other addresses read 0; other units are silent."""
    function, address, count = struct.unpack(">BHH", request)
    assert function in (3, 4), "edged may only read"
    if (registers := units.get(unit)) is None:
        return None
    values = [registers.get(address + n, 0) & 0xFFFF for n in range(count)]
    return struct.pack(f">BBB{count}H", unit, function, 2 * count, *values)


@contextmanager
def tcp_units(units):
    """Gives the bus's URL."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            with suppress(ConnectionError):
                while len(frame := self.rfile.read(12)) == 12:
                    if reply := _reply(units, frame[6], frame[7:]):
                        self.wfile.write(frame[:4] + struct.pack(">H", len(reply)) + reply)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield f"tcp://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


@contextmanager
def rtu_units(units):
    """Gives the URL of a pseudo-terminal."""
    master, slave = os.openpty()
    tty.setraw(slave)
    stopped = threading.Event()

    def serve():
        frame = b""
        while not stopped.is_set():
            if select.select([master], [], [], 0.05)[0]:
                frame += os.read(master, 8 - len(frame))
            if len(frame) == 8:
                if reply := _reply(units, frame[0], frame[1:6]):
                    os.write(master, reply + FramerRTU.compute_CRC(reply).to_bytes(2, "big"))
                frame = b""

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield f"rtu://{os.ttyname(slave)}"
    finally:
        stopped.set()
        thread.join()
        os.close(master)
        os.close(slave)
