"""A real Mosquitto on loopback, and a subscriber that is independent of edged."""

import getpass
import json
import subprocess
import threading

import paho.mqtt.client as paho

from tests.support.needs import program
from tests.support.waiting import free_port, is_listening, wait_until


class Mosquitto:
    """A broker that can be stopped and started again on the same port."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.folder, self.settings = folder, settings
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None

    def start(self):
        file = self.folder / f"mosquitto-{self.port}.conf"
        file.write_text(
            f"user {getpass.getuser()}\nmax_queued_messages 10000000\n"
            f"listener {self.port} 127.0.0.1\n{self.settings}\n"
        )
        with file.with_suffix(".log").open("ab") as log:
            self.process = subprocess.Popen([program("mosquitto"), "-c", file], stderr=log)
        wait_until(lambda: is_listening(self.port), "Mosquitto to listen")
        return self

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait(30)
            self.process = None

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class Subscriber:
    """Collects every message under `topic`. With a `session`, the broker keeps its queue."""

    def __init__(self, port, topic="#", session=""):
        self.messages = []
        self.subscribed = subscribed = threading.Event()
        self.client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, client_id=session, clean_session=not session
        )
        self.client.reconnect_delay_set(0.05, 0.2)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(30)

    def payloads(self, suffix):
        """The JSON of the messages so far whose topic ends in `suffix`."""
        found = [m for m in list(self.messages) if m.topic.endswith(suffix) and m.payload]
        return [json.loads(m.payload, parse_constant=_refuse) for m in found]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()


def _refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")
