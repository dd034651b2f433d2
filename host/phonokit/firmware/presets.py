"""What the host knows of a board, and the wiring that it starts with. docs/reference/boards.md lists them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from phonokit.extras import plugin_failure, plugins
from phonokit.firmware.config_keys import KEYS, Values, read_values
from phonokit.firmware.sensors import SENSOR_KEYS, SENSORS
from phonokit_core import plan


@dataclass(frozen=True)
class Preset:
    """`pattern` is sought in the board's own name. The first of `wiring` is the sensor that it starts with."""

    family: str
    pattern: str
    wiring: dict[str, Values]


PRESETS = {
    "pico-w": Preset("micropython", "^Raspberry Pi Pico", {"i2s": {"pins": "16,17,18"}, "adc": {"pins": "26"}}),
    "esp32-s3": Preset("micropython", "ESP32-?S3", {"i2s": {"pins": "5,6,7"}, "adc": {"pins": "1"}}),
    "esp32": Preset("micropython", "with ESP32$", {"i2s": {"pins": "32,25,33"}, "adc": {"pins": "34"}}),
    "nrf52840": Preset("circuitpython", "nRF52840", {"pdm": {"pins": "MICROPHONE_CLOCK,MICROPHONE_DATA"}}),
    "circuitpython-rp2040": Preset("circuitpython", "rp2", {"buffered-adc": {"pins": "A0"}}),
}


def _plugin_presets() -> Iterator[Preset]:
    """Those that other packages add, through the entry points `phonokit.boards`."""
    for entry in plugins("phonokit.boards"):
        try:
            given = entry.load()
            config, family = read_values(given["config"]), given.get("family", "micropython")
            if family not in SENSORS[str(config["sensor"])].families:
                raise ValueError(f"a board of the family {family} has no sensor {config['sensor']}")
            yield Preset(family, re.escape(given["board"]), {str(config["sensor"]): config})
        except Exception as error:
            raise plugin_failure(entry, error) from error


@dataclass(frozen=True)
class BoardFacts:
    """What the host knows of a board. `preset` is the content of the board's preset.json, if it has one."""

    family: str
    name: str
    heap_bytes: int | None = None
    has_radio: bool = False
    litert: bool = False
    preset: dict[str, Any] = field(default_factory=dict)
    capture_cards: tuple[str, ...] = ()
    dsp: bool = True
    newest_plan: int = plan.VERSION

    @property
    def is_rp2(self) -> bool:
        return bool(re.search("with RP2(040|350)", self.name))

    @property
    def is_esp32(self) -> bool:
        """Whether it has any chip of the ESP32 family."""
        return bool(re.search("with ESP32", self.name))

    def memory_pins(self) -> set[str]:
        """Those that lead to the flash or the PSRAM of an original ESP32. Driving one crashes the board."""
        if not re.search("with ESP32($|-PICO)", self.name):
            return set()
        return {*map(str, range(6, 12)), *(("16", "17") if re.search("PICO|SPIRAM", self.name) else ())}

    def wiring(self) -> dict[str, Values]:
        if own := self.preset.get("config"):
            return {own["sensor"]: own}
        for preset in (*_plugin_presets(), *PRESETS.values()):
            if preset.family == self.family and re.search(preset.pattern, self.name, re.IGNORECASE):
                return preset.wiring
        if self.capture_cards:  # A Raspberry Pi starts with its first microphone.
            return {"alsa": {"source": f"plughw:CARD={self.capture_cards[0]}"}}
        return {}

    def sensor_defaults(self, sensor: str) -> Values:
        values = {name: KEYS[name].default for name in SENSOR_KEYS} | dict(SENSORS[sensor].defaults)
        return values | {name: value for name, value in self.wiring().get(sensor, {}).items() if name in SENSOR_KEYS}

    def defaults(self) -> Values:
        sensor = next(iter(self.wiring()), "none")
        values: Values = {name: key.default for name, key in KEYS.items()}
        values |= {"sensor": sensor, "bluetooth": self.has_radio}
        if self.family == "circuitpython":
            values |= {"compute": "host", "log": "off"}
        return values | self.sensor_defaults(sensor) | self.wiring().get(sensor, {})
