"""The `[web]` table."""

from pydantic import Field

from edged.config.base import Section


class WebSettings(Section):
    """The read-only page, `/metrics` and `/healthz`. An empty table turns them on."""

    host: str = Field("127.0.0.1", description="The address to listen on.")
    port: int = Field(8080, ge=0, le=65535, description="The port; 0 takes any free one.")
