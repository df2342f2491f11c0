"""The `[mqtt]` table."""

from pydantic import Field

from edged.config.base import Section


class MqttSettings(Section):
    """The broker, and what is sent to it."""

    url: str = Field(description="`mqtt://host:1883` or `mqtts://host:8883`.")
