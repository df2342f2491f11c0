"""The embedded broker."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from edged.demo.station import free_port
from edged.errors import missing_extra


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[str]:
    """Run amqtt on loopback, and give its URL."""
    try:
        from amqtt.broker import Broker
    except ImportError:
        raise missing_extra("Without --broker, `edged demo`", "demo") from None

    # amqtt reports each client's ordinary departure as a fault.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    address = f"127.0.0.1:{free_port()}"
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": address}},
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
    )
    await broker.start()
    try:
        yield f"mqtt://{address}"
    finally:
        await broker.shutdown()
