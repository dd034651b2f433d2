"""A simulated device that other commands and programs can reach, as they would a board."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from phonokit.firmware.applying import apply, facts_of, read_config
from phonokit.firmware.config_keys import Values, read_values
from phonokit.firmware.configuration import prepare
from phonokit.firmware.heap import needs_paging, with_fitting_model, with_paging
from phonokit.link import discovery
from phonokit.link.devices import SIMULATED, open_device, simulator
from phonokit.recordings.recording import open_recording
from phonokit.recordings.roles import Roles
from phonokit.recordings.sources import SoundLike
from phonokit_reference.profiles import find_profile


class Emulator(Protocol):
    """`port` is a serial port. With Bluetooth, `bus` is the DBUS_SYSTEM_BUS_ADDRESS that reaches its radio."""

    port: str
    bus: str | None
    config: Values  # What suits its sensor and its radio.

    def cut_power(self) -> None:
        """End it at once, and start it again with what its disk holds."""

    def wait(self) -> None:
        """Wait for as long as it runs. If it fails, this raises `DeviceError`."""


@contextmanager
def emulate(
    kind: str,
    sound: SoundLike | None = None,
    *,
    rate: float | None = None,
    profile: str | None = None,
    channels: Roles = None,
    speed: int = 1,
    once: bool = False,
    state: str | os.PathLike[str] | None = None,
    bluetooth: bool = False,
    blank: bool = False,
    **options: Any,
) -> Iterator[Emulator]:
    """Start `linux`, `cortex-m4`, `pico`, `rv32` or `xtensa`, listening to the sound, or else to a simulated wearer.

    The sound plays `speed` times as fast as real time (0: as fast as it can), and then again unless `once`. `state` is
    a folder in which the device's disk outlasts it. A `blank` board has no runtime or configuration yet.
    """
    site = find_profile(profile or "chest")
    recording = None if sound is None else open_recording(sound, site, channels, rate, ("heart", "noise", "ecg"))
    config = read_values({"speed": speed, "bluetooth": bluetooth} | ({"at_end": "stop"} if once else {}))
    start = simulator(SIMULATED + kind).emulate
    folder = None if state is None else Path(state)
    with start(recording=recording, profile=site.name, config=config, state=folder, blank=blank, **options) as emulator:
        if not blank:
            with open_device(emulator.port) as device:
                connection, changes = device.connection, emulator.config | ({"profile": profile} if profile else {})
                board, old = facts_of(connection), read_config(connection)
                prepared = prepare(old, with_fitting_model(old, changes, board), board)
                pages = needs_paging(prepared, board, SIMULATED + kind)
                apply(connection, with_paging(prepared, pages) if prepared.plan else prepared)
        with discovery.listed_as_attached(emulator.port, f"emulated {kind}"):
            yield emulator
