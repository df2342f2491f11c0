"""A daemon for solar field loggers.

The stable interface is the command line, the configuration file, the MQTT messages and the HTTP
routes. Of the Python names, only those in `__all__` are public; every sub-module is internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
