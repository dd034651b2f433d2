"""The keys of a configuration: what each means, and how a user's value for it is read."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from phonokit.analysis.pipelines import METHODS
from phonokit.firmware.sensors import SENSORS
from phonokit.recordings.roles import parse_roles
from phonokit_core.errors import PhonokitError
from phonokit_models import SMALL_TRACK
from phonokit_reference.profiles import PROFILES, SENSOR_RATES_HZ

Value = str | int | float | bool
Values = dict[str, Value]

SETTING = "settings."  # Before the name of one of the method's own settings.
_LONGEST_NAME = 26  # Bytes. It must fit a Bluetooth scan response.
_MOST_CHANNELS = 32
_TRUTHS = {"on": True, "true": True, "yes": True, "1": True, "off": False, "false": False, "no": False, "0": False}


class BadValue(PhonokitError):
    """What the user asked for makes no sense, whatever the device does."""


@dataclass(frozen=True)
class Key:
    """`read` takes text, and raises KeyError or ValueError if that is not `allowed`."""

    default: Value
    allowed: str
    read: Callable[[str], Value]


def _choice(*names: str) -> Key:
    return Key(names[0], " or ".join([", ".join(names[:-1]), names[-1]]), lambda text: names[names.index(text.lower())])


def _number(default: int, among: Sequence[int], allowed: str) -> Key:
    def read(text: str) -> int:
        number = float(text)
        return among[among.index(int(number) if number.is_integer() else -1)]

    return Key(default, allowed, read)


def _range(default: int, low: int, high: int) -> Key:
    return _number(default, range(low, high + 1), f"a whole number from {low} to {high}")


def _switch(default: bool) -> Key:
    return Key(default, "on or off", lambda text: _TRUTHS[text.lower()])


def _text(allowed: str, shortest: int = 0, longest: int = 200) -> Key:
    def read(text: str) -> str:
        if not text.isprintable() or not shortest <= len(text.encode()) <= longest:
            raise ValueError
        return text

    return Key("", allowed, read)


def _pins(text: str) -> str:
    names = [name for name in re.split(r"[\s,;]+", text) if name]
    if not all(re.fullmatch(r"\w{1,24}", name, re.ASCII) for name in names) or len(set(names)) < len(names):
        raise ValueError
    return ",".join(names)


def _model(text: str) -> str:
    return text if text in ("", SMALL_TRACK) else str(Path(text).expanduser().absolute())


def _roles(text: str) -> str:
    roles = ["heart"] * min(int(text), _MOST_CHANNELS + 1) if text.isdigit() else parse_roles(text)
    if not 1 <= len(roles) <= _MOST_CHANNELS:
        raise ValueError
    return ",".join(roles)


KEYS = {
    "name": _text(f"1 to {_LONGEST_NAME} bytes of text", 1, _LONGEST_NAME),
    "profile": _choice(*PROFILES),
    "method": _choice(*METHODS),
    "model": Key("", f"a .tflite file, {SMALL_TRACK}, or nothing", _model),
    "compute": _choice("board", "host"),
    "sensor": _choice(*SENSORS),
    "pins": Key("", "different pins, with commas between", _pins),
    "source": _text("an ALSA device, or the path of a file on the board"),
    "rate": _number(1000, SENSOR_RATES_HZ, f"one of {', '.join(map(str, SENSOR_RATES_HZ))}"),
    "channels": Key("heart", f"up to {_MOST_CHANNELS} roles, or a number of heart channels", _roles),
    "gain": _range(0, 0, 48),
    "buffer_ms": _range(200, 100, 10_000),
    "speed": _range(1, 0, 1000),
    "at_end": _choice("again", "stop", "loop"),
    "log": _choice("events", "sound", "off"),
    "log_limit_kb": _range(0, 0, 1 << 30),
    "log_full": _choice("stop", "overwrite"),
    "bluetooth": _switch(False),
    "heart_rate_service": _switch(True),
    "encryption": _switch(True),
    "battery": _text("an ADC pin, a folder in /sys/class/power_supply, or nothing"),
}


def read_values(given: dict[str, object]) -> Values:
    """Values may be text, as on a command line. `settings` may be a table. The method checks its own settings."""
    values: Values = {}
    for name, value in given.items():
        name = name.strip().lower().replace("-", "_")
        if name == "settings" and isinstance(value, dict):
            values |= {SETTING + str(key).strip().lower(): _as_text(setting) for key, setting in value.items()}
        elif name.startswith(SETTING):
            values[name] = _as_text(value)
        elif name not in KEYS:
            near = difflib.get_close_matches(name, KEYS, 1)
            remedy = f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(KEYS)}, or {SETTING}NAME."
            raise BadValue(f"There is no key '{name}'. {remedy}")
        else:
            values[name] = _read(name, value)
    return values


def _read(name: str, value: object) -> Value:
    if name == "log" and str(value).lower() in _TRUTHS:
        value = "events" if _TRUTHS[str(value).lower()] else "off"
    try:
        if isinstance(value, dict):
            raise ValueError
        return KEYS[name].read(_as_text(value))
    except (KeyError, PhonokitError, ValueError) as error:
        raise BadValue(f"The key {name} cannot be '{value}'. Give {KEYS[name].allowed}.") from error


def _as_text(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else "" if value is None else str(value).strip()
