"""`sim:linux`: the Linux runtime as a separate process."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from phonokit.firmware.bundle import PACKAGES, package_folder
from phonokit.firmware.config_keys import Values
from phonokit.link.connection import Connection
from phonokit.link.devices import Device, open_port
from phonokit.recordings.recording import Recording
from phonokit_hil import microphone
from phonokit_hil.process import Process, state_folder

NAME = "sim:linux"
_TIMEOUT_S = 120


@contextmanager
def start(**options: Any) -> Iterator[Device]:
    with emulate(**options) as process, open_port(process.port) as port:
        yield Device(NAME, Connection(port, NAME, _TIMEOUT_S))


@contextmanager
def emulate(
    source: str | os.PathLike[str] | None = None,
    recording: Recording | None = None,
    profile: str = "chest",
    config: Values | None = None,
    state: Path | None = None,
    blank: bool = False,
    aged: bool = False,
    mtu: int = 247,
) -> Iterator[Process]:
    """`source` is a folder with a changed copy of `phonokit_device` or `phonokit_core`, to run in their place.

    The installed package is always there to run, so a `blank` board differs only in having no configuration.
    """
    folder = None if source is None else Path(source).absolute()
    changed = any(package_folder(package, folder).parent == folder for package in PACKAGES)
    paths = [str(folder) if changed else "", os.environ.get("PYTHONPATH", "")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    with ExitStack() as stack:
        home = stack.enter_context(state_folder(state))
        with (home / "input.wav").open("wb") as file:
            config = microphone.write_sound(file, recording, profile, file.name) | {"bluetooth": False} | (config or {})
        radio = None
        if config["bluetooth"]:
            from phonokit_hil.radio import virtual_radio

            radio = stack.enter_context(virtual_radio(mtu))
            environment["DBUS_SYSTEM_BUS_ADDRESS"] = radio.serve_bluez()
            (home / "capacity").write_text("80\n")
            config["battery"] = str(home)
        (home / "preset.json").write_bytes(microphone.preset(config, aged))
        command = [sys.executable, "-P", "-m", "phonokit_device.boot", str(home), "--stdio"]
        process = Process(stack, command, config, env=environment)
        process.attach(radio)
        yield process
