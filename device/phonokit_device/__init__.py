"""A heart monitor for your own program, on MicroPython, CircuitPython and CPython.

`microphones` and `heart_rate` are its other public modules. `app` is the wearable application, which is built on them.
"""

from phonokit_core.errors import PhonokitError
from phonokit_device.monitor import HeartMonitor

__all__ = ["HeartMonitor", "PhonokitError"]
