"""A station file, loaded and checked from end to end."""

from edged.station.loading import Station, load_station, station_from

__all__ = ["Station", "load_station", "station_from"]
