"""Open a connection in the best protocol that the broker speaks."""

import asyncio
import os
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress

from edged.config.mqtt import MqttSettings
from edged.mqtt import reasons
from edged.mqtt.codec import Codec, Message, Protocol
from edged.mqtt.connection import Connection
from edged.mqtt.endpoint import Endpoint, LinkError, prepare

CONNECT_TIMEOUT = 10.0
_UNSENT_BYTES = 16 * 1024

WillMaker = Callable[[], Message | None]
"""Called once for each CONNECT packet."""


class _Unanswered(LinkError):
    """No CONNACK came: a failing link, or a 3.1.1 broker that could not parse MQTT 5."""


class _Refused(LinkError):
    def __init__(self, code: int) -> None:
        super().__init__(f"it refused the connection: {reasons.explain(code)}.")
        self.code = code


def client_id(settings: MqttSettings, station: str) -> str:
    return settings.client_id or f"{settings.prefix.replace('/', '-')}-{station}"


class Dialler:
    """Every `connect` starts from MQTT 5 again, since only that reports a refused message."""

    def __init__(self, settings: MqttSettings, client_id: str, will: WillMaker) -> None:
        self._settings, self._client_id, self._will = settings, client_id, will
        self.guessed = False
        """True if the last fall-back rests on the broker's silence rather than its word."""

    async def connect(self) -> Connection:
        """An accepted connection, or LinkError."""
        self.guessed = False
        endpoint = await prepare(self._settings)

        async def attempt(protocol: Protocol) -> Connection:
            return await _open(endpoint, protocol, self._client_id, self._will)

        if self._settings.protocol != "auto":
            return await attempt(self._settings.protocol)
        try:
            return await attempt("5")
        except _Refused as refusal:
            if refusal.code != reasons.UNSUPPORTED_VERSION:
                raise
            return await attempt("3.1.1")
        except _Unanswered:
            fallback = await attempt("3.1.1")
        # The link may have come back between the two attempts. Now that it is up, ask again.
        try:
            if await self.speaks_mqtt5():
                await fallback.leave()
                return await attempt("5")
        except BaseException:
            fallback.drop("edged closed the connection")
            raise
        self.guessed = True
        return fallback

    async def speaks_mqtt5(self) -> bool:
        """Ask on a connection of its own, which disturbs no other."""
        try:
            endpoint = await prepare(self._settings)
            await (await _open(endpoint, "5", f"{self._client_id}-v5", lambda: None)).leave()
        except _Refused as refusal:
            return refusal.code != reasons.UNSUPPORTED_VERSION
        except LinkError:
            return False
        return True


async def _open(endpoint: Endpoint, protocol: Protocol, name: str, will: WillMaker) -> Connection:
    connection = await _reach(
        endpoint,
        lambda: Connection(
            protocol, lambda: Codec(endpoint, protocol, name, will()), endpoint.keepalive
        ),
    )
    try:
        await asyncio.wait([connection.welcome], timeout=CONNECT_TIMEOUT)
        if not connection.welcome.done():
            raise _Unanswered("it accepts connections but does not answer. Check mqtt.url.")
        if not (welcome := connection.welcome.result()):
            mend = (
                "whether it wants a client certificate" if endpoint.tls else "if it needs mqtts://"
            )
            raise _Unanswered(f"no login: {connection.cause}. See the broker's log, and {mend}.")
        if welcome.code != reasons.SUCCESS:
            raise _Refused(welcome.code)
    except BaseException:
        connection.drop("edged closed the connection")
        raise
    return connection


async def _reach(endpoint: Endpoint, factory: Callable[[], Connection]) -> Connection:
    """Try each of the host's addresses."""
    failure = OSError()
    for address in endpoint.addresses:
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT):
                transport, connection = await asyncio.get_running_loop().create_connection(
                    factory,
                    address,
                    endpoint.port,
                    ssl=endpoint.tls,
                    server_hostname=endpoint.host if endpoint.tls else None,
                )
        except OSError as error:
            # A failed handshake says more than the next address's refusal would.
            failure = failure if isinstance(failure, ssl.SSLError) else error
        else:
            _keep_send_queue_short(transport.get_extra_info("socket"))
            return connection
    raise LinkError(_explain(failure, endpoint))


def _keep_send_queue_short(link: socket.socket | None) -> None:
    """Or the kernel would queue megabytes on a slow link, and live values would age in it."""
    if link:
        with suppress(OSError, AttributeError):
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)


def _explain(error: OSError, endpoint: Endpoint) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({error.verify_message.rstrip('.')}). Check "
            "mqtt.ca_file, the host name in mqtt.url and this machine's clock."
        )
    if isinstance(error, ssl.SSLError) or (
        endpoint.tls and isinstance(error, ConnectionResetError)
    ):
        detail = getattr(error, "reason", None) or "connection closed"
        return f"TLS failed ({detail}). Check that the port speaks TLS, and mqtt.cert_file."
    cause = os.strerror(error.errno) if error.errno else "no answer"
    return f"cannot connect ({cause}). Check mqtt.url, the network and that the broker runs."
