"""The `[web]` table."""

import re
from ipaddress import ip_address
from typing import Annotated

from pydantic import AfterValidator, Field

from edged.config.base import Section


def _check_host(host: str) -> str:
    try:
        return str(ip_address(host))
    except ValueError:
        if re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", host, re.ASCII):
            return host.lower()
    raise ValueError(
        f"{host[:80]!r} is not a host name or an IP address. Leave out any scheme, port and "
        'brackets, as in "127.0.0.1", "::1" or "logger.example.org".'
    )


Host = Annotated[str, AfterValidator(_check_host)]


class WebSettings(Section):
    """The read-only page, `/metrics` and `/healthz`. An empty table turns them on."""

    host: Host = Field(
        "127.0.0.1",
        description='The address to listen on. "0.0.0.0" opens the page to the network, with no '
        "password.",
    )
    port: int = Field(8080, ge=0, le=65535, description="The port; 0 takes any free one.")
    allowed_hosts: list[Host] = Field(
        [],
        description="On loopback, only requests for `localhost` or a loopback address are "
        "answered. List here any other name that a reverse proxy passes on.",
    )
