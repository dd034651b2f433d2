"""From a user's changes to the configuration that a board stores, and the plan that goes with it."""

import json
from binascii import crc32
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from phonokit.analysis.pipelines import Pipeline, find_pipeline
from phonokit.firmware.config_keys import KEYS, SETTING, BadValue, Values
from phonokit.firmware.presets import BoardFacts
from phonokit.firmware.sensors import SENSORS
from phonokit.link.ports import DeviceError
from phonokit.recordings.recording import Recording
from phonokit.recordings.sources import Source
from phonokit_core import checksummed, methods, plan
from phonokit_core.errors import PhonokitError
from phonokit_reference.profiles import PROFILES

# What a board keeps: the user's values as `config`, and what follows from them, such as its plan's name and columns.
StoredConfig = dict[str, Any]

_PLAN_KEYS = ("profile", "method", "model", "compute", "rate", "channels")


@dataclass(frozen=True)
class Prepared:
    """`plan` is None if the board keeps the one that it has, or needs none."""

    stored: StoredConfig
    plan: bytes | None

    @property
    def config(self) -> Values:
        return dict(self.stored["config"])

    def to_bytes(self) -> bytes:
        return checksummed.pack(
            checksummed.CONFIG, json.dumps(self.stored, ensure_ascii=False, separators=(",", ":")).encode()
        )


def decode_config(config_file: bytes | None) -> StoredConfig | None:
    if not config_file:
        return None
    try:
        stored: StoredConfig = json.loads(checksummed.unpack(checksummed.CONFIG, config_file))
        if not isinstance(stored["config"]["profile"], str):
            raise TypeError
    except (KeyError, TypeError, ValueError) as error:
        raise DeviceError("The device's configuration is unreadable. Flash the device again.") from error
    return stored


def merge(old: StoredConfig | None, changes: Values, board: BoardFacts) -> Values:
    """A new method starts from its own settings, and a new sensor from its own wiring. An empty setting is reset."""
    values = board.defaults() | (old["config"] if old else {})
    if changes.get("method", values["method"]) != values["method"]:
        values = {name: value for name, value in values.items() if not name.startswith(SETTING)} | {"model": ""}
    if changes.get("sensor", values["sensor"]) != values["sensor"]:
        values |= board.sensor_defaults(str(changes["sensor"]))
    return {name: value for name, value in (values | changes).items() if name in KEYS or value != ""}


def prepare(old: StoredConfig | None, changes: Values, board: BoardFacts, recompile: bool = False) -> Prepared:
    values = merge(old, changes, board)
    _check(values, board)
    if old and not recompile and "model" not in changes and _plan_values(old["config"]) == _plan_values(values):
        return Prepared(old | {"config": values}, None)
    try:
        pipeline, recording = open_pipeline(values)
        pipeline.newest_plan = board.newest_plan
        compiled = pipeline.plan_for(recording, board.litert)
    except PhonokitError as error:
        raise BadValue(str(error)) from error
    own_model = values["model"] not in ("", *pipeline.named_models)
    model_sha256 = pipeline.model_sha256() if own_model else ""
    if old and own_model and "model" not in changes and model_sha256 != old["model_sha256"]:
        raise BadValue(
            f"{values['model']} has changed since it went on the board. To use it as it is now, give it again."
        )
    settings = {SETTING + name: value for name, value in asdict(pipeline.settings).items()}
    decoded = plan.decode([compiled])
    runs = decoded["method"] if values["compute"] == "board" else ""
    if runs in methods.LINUX_ONLY and board.family != "linux":
        raise BadValue(f"The method {runs} is for Linux boards only. Choose another, or set compute=host.")
    stored = {
        "config": {name: settings.get(name, value) for name, value in values.items()},
        "plan": runs and f"plan-{crc32(compiled):08x}",
        "runs": runs,
        "width": recording.source.channels,
        "columns": recording.columns,
        "roles": recording.roles,
        "model_sha256": model_sha256,
        "early": "early" in decoded.get("track", decoded),
    }
    return Prepared(stored, compiled if runs else None)


def open_pipeline(values: Values, sound: np.ndarray | None = None) -> tuple[Pipeline, Recording]:
    """The configured method, and sound or silence as the configured sensor would give it."""
    settings = {name.removeprefix(SETTING): value for name, value in values.items() if name.startswith(SETTING)}
    pipeline = find_pipeline(
        str(values["method"]), PROFILES[str(values["profile"])], str(values["model"]) or None, settings
    )
    roles = str(values["channels"]).split(",")
    samples = np.zeros((1, len(roles))) if sound is None else sound / 32768
    source = Source("The sensor", int(values["rate"]), len(roles), 16, lambda: iter([samples]))
    return pipeline, pipeline.open(source, roles, None)


def _plan_values(values: Values) -> dict[str, str]:
    return {name: str(value) for name, value in values.items() if name in _PLAN_KEYS or name.startswith(SETTING)}


def _check(values: Values, board: BoardFacts) -> None:
    name, width = values["sensor"], len(str(values["channels"]).split(","))
    sensor, pins = SENSORS[str(name)], [pin for pin in str(values["pins"]).split(",") if pin]
    wanted = sensor.pins * (width if name == "adc" else 1)
    usable = [other for other, kind in SENSORS.items() if board.family in kind.families]
    faults = [
        (name not in usable, f"This board has no sensor {name}. Choose from {', '.join(usable)}."),
        (
            values["rate"] not in sensor.rates_hz,
            f"The sensor {name} takes only these rates: {sensor.rates_hz}. Choose one.",
        ),
        (width > sensor.most_channels, f"The sensor {name} has at most {sensor.most_channels} channel(s). Name fewer."),
        (
            wanted and len(pins) != len(wanted),
            f"The sensor {name} needs {len(wanted)} pin(s). Give pins={','.join(wanted)}.",
        ),
        (name in ("alsa", "replay") and not values["source"], f"The sensor {name} needs a source. Give source=..."),
        (
            0 < int(values["log_limit_kb"]) < 32,
            "A log needs at least 32 KB. Raise log_limit_kb, or give 0 for no limit.",
        ),
    ]
    if name == "i2s" and board.is_rp2 and len(pins) == 3 and all(map(str.isdigit, pins)):
        faults.append((int(pins[1]) != int(pins[0]) + 1, "On this board, ws must be the pin after sck. Choose others."))
    if taken := sorted(board.memory_pins() & {*pins, str(values["battery"])}):
        faults.append((True, f"On this board, the pin {taken[0]} leads to its own memory. Choose another."))
    if board.family == "circuitpython":
        able = values["compute"] == "host" and values["log"] == "off" and not values["bluetooth"]
        faults.append(
            (not able, "CircuitPython can only send its sound. Keep compute=host, log=off and bluetooth=off.")
        )
    for broken, message in faults:
        if broken:
            raise BadValue(message)
