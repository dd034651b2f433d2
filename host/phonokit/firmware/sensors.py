"""The table of sensors on the host: which boards have each, what it starts with, and what it can do."""

from collections.abc import Mapping
from dataclasses import dataclass

from phonokit_reference.profiles import SENSOR_RATES_HZ


@dataclass(frozen=True)
class SensorKind:
    """`pins` names them in order. An ADC has one for each channel."""

    families: tuple[str, ...]
    defaults: Mapping[str, str | int]
    pins: tuple[str, ...] = ()
    rates_hz: tuple[int, ...] = SENSOR_RATES_HZ
    most_channels: int = 32


_EVERY_FAMILY = ("micropython", "circuitpython", "linux")
SENSORS = {
    "none": SensorKind(_EVERY_FAMILY, {}),
    "i2s": SensorKind(("micropython",), {"rate": 8000, "gain": 24}, ("sck", "ws", "sd"), (8000, 16000, 22050), 2),
    "adc": SensorKind(("micropython",), {}, ("input",), (1000, 2000, 2205), 4),
    "pdm": SensorKind(("circuitpython",), {"rate": 16000, "gain": 12}, ("clock", "data"), (16000,), 1),
    "buffered-adc": SensorKind(("circuitpython",), {"rate": 4000}, ("input",), most_channels=1),
    "alsa": SensorKind(("linux",), {"rate": 8000, "gain": 12, "source": "default"}),
    "replay": SensorKind(("micropython", "linux"), {}),
}
SENSOR_KEYS = ("pins", "source", "rate", "channels", "gain", "speed", "at_end")
