"""The table of sensors, and what they share.

A sensor is made from the board, the configuration, its number of channels, and the most frames that one block may
hold. `read()` gives the bytes of the next block of interleaved samples, valid until the next call, or None.
"""

import sys

from phonokit_core import loading
from phonokit_core.errors import PhonokitError
from phonokit_core.loading import once

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SIGNED_16, UNSIGNED_16, SIGNED_32 = range(3)  # Little-endian, and filled from the top bit down.
I2S_WAKE_FRAMES = 4500  # An INMP441 gives zeros for its first 2^18 clocks, which are 4,096 frames.
RP2_FLASH_MS = (
    200  # With the log on, the ring is this much longer than `buffer_ms`, for the erases that one write can take.
)

# A name that begins with MicroPython's name for a platform takes the place of the plain one there.
_HOMES = """
rp2-i2s phonokit_device.sensors.rp2.i2s.I2s
rp2-adc phonokit_device.sensors.rp2.adc.Adc
i2s phonokit_device.sensors.i2s.I2s
adc phonokit_device.sensors.adc.Adc
pdm phonokit_device.sensors.circuitpython.Pdm
buffered-adc phonokit_device.sensors.circuitpython.BufferedAdc
alsa phonokit_device.sensors.linux.Alsa
replay phonokit_device.sensors.replay.Replay
"""


class Sensor:
    FORMAT = SIGNED_16
    LIVE = True  # It has a warm-up and an offset, and does not wait for anyone.
    WAKE_FRAMES = 0  # The warm-up lasts for at least so many.

    def __init__(self, width: int) -> None:
        self.frame_bytes = width * (4 if self.FORMAT == SIGNED_32 else 2)
        self.lost = 0  # Frames that went missing before the last block. The reader clears it.
        self.ended = False
        self.wait_ms = 0  # After a read: how long until there may be another block, if that is known.
        self.behind_ms = 0  # After a block: how long ago it ended.
        self.slack_ms = 0  # How late a read may safely come.

    def read(self) -> "Any":
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


@once
def find(name: str) -> "Any":
    try:
        found = loading.find(_HOMES, sys.platform + "-" + name) or loading.find(_HOMES, name)
    except (ImportError, ValueError):
        found = None
    if not found:
        raise PhonokitError(f"This board has no driver for the sensor {name}. Choose another sensor.")
    return found


def refusal(config: "dict[str, Any]", error: Exception) -> PhonokitError:
    return PhonokitError(
        f"The sensor {config['sensor']} cannot start on the pins {config['pins']}: {error}. Choose others."
    )
