"""Microphones for `HeartMonitor.listen`. Each function imports only the driver that this board needs.

A pin is a number or the interpreter's own object. `gain_db` is from 0 to 48, and `buffer_ms` is how long the
microphone can go unread. `options` are for the wearable application: `base.Microphone` has them.
"""

import sys

from phonokit_core.errors import PhonokitError
from phonokit_core.loading import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from phonokit_device.microphones.base import Microphone, PinLike

# A name that begins with that of a platform or an interpreter takes the place of the plain one there.
_DRIVERS = {
    "rp2-I2S": "phonokit_device.microphones.rp2.i2s.I2s",
    "rp2-ADC": "phonokit_device.microphones.rp2.adc.Adc",
    "circuitpython-ADC": "phonokit_device.microphones.circuitpython.BufferedAdc",
    "circuitpython-PDM": "phonokit_device.microphones.circuitpython.Pdm",
    "I2S": "phonokit_device.microphones.i2s.I2s",
    "ADC": "phonokit_device.microphones.adc.Adc",
    "ALSA": "phonokit_device.microphones.alsa.Alsa",
    "WAV": "phonokit_device.microphones.wav.Wav",
}


def I2SMicrophone(
    sck: "PinLike", ws: "PinLike", sd: "PinLike", *, gain_db: int = 24, **options: object
) -> "Microphone":
    """One or two, such as the INMP441, on MicroPython. The first has L/R to ground."""
    return _driver("I2S")((sck, ws, sd), gain_db, **options)


def ADCMicrophone(*pins: "PinLike", gain_db: int = 0, **options: object) -> "Microphone":
    """An analogue one on each pin, on MicroPython or CircuitPython."""
    return _driver("ADC")(pins, gain_db, **options)


def PDMMicrophone(clock_pin: "PinLike", data_pin: "PinLike", *, gain_db: int = 12, **options: object) -> "Microphone":
    """On CircuitPython."""
    return _driver("PDM")((clock_pin, data_pin), gain_db, **options)


def ALSAMicrophone(device: str = "default", *, gain_db: int = 12, **options: object) -> "Microphone":
    """A capture device from `arecord -L`, on Linux."""
    return _driver("ALSA")((device,), gain_db, **options)


def WavFile(path: str, *, speed: int = 0, loop: bool = False, gain_db: int = 0, **options: object) -> "Microphone":
    """A 16-bit WAV file, played at `speed` times real time, or with 0 as fast as it is read."""
    return _driver("WAV")((path,), gain_db, speed, loop, **options)


def _driver(name: str) -> "Callable[..., Microphone]":
    try:
        for prefix in (sys.platform + "-", sys.implementation.name + "-", ""):
            if prefix + name in _DRIVERS:
                return load(_DRIVERS[prefix + name])
    except ImportError:
        pass
    raise PhonokitError(f"This board has no driver for {name} microphones. Choose another kind.")
