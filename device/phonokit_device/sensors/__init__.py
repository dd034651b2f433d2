"""The table of sensors, and what they share.

A sensor is made from the board, the configuration, its number of channels, and the most frames that one block may
hold. `read()` gives the bytes of the next block of interleaved samples, valid until the next call, or None.
"""

from phonokit_core.errors import PhonokitError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SIGNED_16, UNSIGNED_16, SIGNED_32 = range(3)  # Little-endian, and filled from the top bit down.

# Each sensor's name, then its module and class.
_HOMES = """
i2s i2s.I2s
adc adc.Adc
pdm circuitpython.Pdm
buffered-adc circuitpython.BufferedAdc
alsa linux.Alsa
replay replay.Replay
"""


class Sensor:
    FORMAT = SIGNED_16
    LIVE = True  # It has a warm-up and an offset, and does not wait for anyone.

    def __init__(self, width: int) -> None:
        self.frame_bytes = width * (4 if self.FORMAT == SIGNED_32 else 2)
        self.lost = 0  # Frames that went missing before the last block. The reader clears it.
        self.ended = False
        self.wait_ms = 0  # After None: how long until there may be a block.
        self.behind_ms = 0  # After a block: how long ago it ended.
        self.slack_ms = 0  # How late a read may safely come.

    def read(self) -> "Any":
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


def find(name: str) -> "Any":
    words = _HOMES.split()
    try:
        module, attribute = words[words.index(name) + 1].split(".")
        return getattr(__import__("phonokit_device.sensors." + module, None, None, [attribute]), attribute)
    except (ImportError, ValueError):
        raise PhonokitError(f"This board has no driver for the sensor {name}. Choose another sensor.") from None


def refusal(config: "dict[str, Any]", error: Exception) -> PhonokitError:
    return PhonokitError(
        f"The sensor {config['sensor']} cannot start on the pins {config['pins']}: {error}. Choose others."
    )
