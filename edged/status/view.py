"""One sample, as `edged status` and the web page show it."""

import math
from collections.abc import Iterable

from edged.sample import Channel, Json, Sample, iso_time


def sample_view(sample: Sample, channels: Iterable[Channel], now_ms: float) -> Json:
    """Each channel's value beside its raw reading, unit, uncertainty and flags."""
    by_name = {channel.name: channel for channel in channels}
    return {
        "time": iso_time(sample.time_ms),
        "age": round((now_ms - sample.time_ms) / 1000, 3),
        "channels": {
            name: {
                "role": channel.role,
                "unit": channel.unit,
                **_raw(sample, channel, by_name.get(channel.signal or "")),
                "value": sample.values.get(name),
                "uncertainty": sample.uncertainty.get(name),
                "flags": list(sample.flags.get(name, ())),
            }
            for name, channel in by_name.items()
        },
    }


def _raw(sample: Sample, channel: Channel, source: Channel | None) -> Json:
    if source is None:
        return {"raw": None, "raw_unit": None}
    signal = sample.values.get(source.name)
    # With no sensitivity to convert it, as for a Pt100's ohms, the signal keeps its own unit.
    is_unscaled = (channel.sensitivity, channel.offset) == (1, 0)
    unit = source.unit if is_unscaled and source.unit else channel.unit
    raw = math.nan if signal is None else (signal - channel.offset) / channel.sensitivity
    return {"raw": float(f"{raw:.10g}") if math.isfinite(raw) else None, "raw_unit": unit}
