"""The microphone that a configuration names."""

from phonokit_core.errors import PhonokitError
from phonokit_device import microphones

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from phonokit_device.microphones.base import Microphone
    from phonokit_device.protocols import Board, Config, StoredConfig


def prepare_sensor(board: "Board", stored: "StoredConfig") -> "Microphone":
    config = stored["config"]
    microphone = _create(
        config,
        gain_db=config["gain"],
        buffer_ms=config["buffer_ms"],
        width=stored["width"],
        columns=stored["columns"],
        block_bytes=board.BLOCK_BYTES,
        conditioned=board.COMPUTES,
        writes_flash=config["log"] != "off",
        battery=config["battery"] if config["bluetooth"] else "",
        clock=board.ticks_us,
    )
    microphone.prepare(config["rate"], len(stored["columns"]))
    return microphone


def _create(config: "Config", **options: "Any") -> "Microphone":
    name, pins = config["sensor"], config["pins"].split(",")
    if name == "i2s":
        return microphones.I2SMicrophone(*pins, **options)
    if name in ("adc", "buffered-adc"):
        return microphones.ADCMicrophone(*pins, **options)
    if name == "pdm":
        return microphones.PDMMicrophone(*pins, **options)
    if name == "alsa":
        return microphones.ALSAMicrophone(config["source"], **options)
    if name == "replay":
        return microphones.WavFile(config["source"], speed=config["speed"], loop=config["at_end"] == "loop", **options)
    raise PhonokitError(f"This runtime has no sensor {name}. Flash the board again, or choose another sensor.")
