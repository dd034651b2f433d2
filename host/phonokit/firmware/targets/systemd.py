"""Make this very computer a Linux board: a systemd service that runs the runtime, and starts it again if it ends."""

import shlex
import subprocess
import sys
import time
from pathlib import Path

from platformdirs import user_config_path

from phonokit.files import write_file
from phonokit.link.ports import DeviceError, Disconnected, local

UNIT = "phonokit.service"
SYSTEM_UNITS = Path("/etc/systemd/system")
_START_S = 60


def unit_text() -> str:
    command = " ".join(map(_quoted, [sys.executable, "-P", "-m", "phonokit_device.boot", str(local.home())]))
    return f"""[Unit]
Description=phonokit heart monitor
After=sound.target bluetooth.target
StartLimitIntervalSec=0

[Service]
ExecStart={command}
Restart=always
RestartSec=2
KillMode=mixed
NoNewPrivileges=yes
UMask=0077

[Install]
WantedBy={"multi-user" if local.is_root() else "default"}.target
"""


def install_service() -> tuple[local.LocalPort, list[str]]:
    """Root gets a system service, and anyone else one of their own. Gives its port, and any warnings."""
    if sys.platform != "linux":
        raise DeviceError("The device 'local' is for Linux boards. Run this command on the board itself.")
    path = (SYSTEM_UNITS if local.is_root() else user_config_path("systemd") / "user") / UNIT
    scope = [] if local.is_root() else ["--user"]
    systemctl, warnings = ["systemctl", *scope], []
    if problem := _run(*systemctl, "daemon-reload"):
        # By its whole path, since sudo does not search a virtual environment.
        as_root = f"sudo {shlex.quote(sys.executable)} -m phonokit flash --device local"
        raise DeviceError(f"systemd cannot be reached ({problem}). Log in to the board directly, or run: {as_root}")
    changed = not path.exists() or path.read_text() != unit_text()
    if changed:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(path, unit_text().encode())
    for step in (["daemon-reload"], ["enable", UNIT], ["restart" if changed else "start", UNIT]):
        if problem := _run(*systemctl, *step):
            raise DeviceError(
                f"systemctl {' '.join(step)} failed ({problem}). See: {' '.join(['journalctl', *scope])} -e"
            )
    if not local.is_root() and _run("loginctl", "enable-linger"):
        warnings.append("The runtime will stop when you log out. To keep it running: sudo loginctl enable-linger $USER")
    deadline = time.monotonic() + _START_S
    while True:
        try:
            return local.LocalPort(), warnings
        except Disconnected as error:
            if time.monotonic() > deadline:
                raise DeviceError(f"{UNIT} did not start. See: {' '.join(systemctl)} status {UNIT}") from error
            time.sleep(0.1)


def _quoted(word: str) -> str:
    """A path stays a path, whatever systemd would make of its characters."""
    for special, escaped in (("\\", "\\\\"), ('"', '\\"'), ("%", "%%"), ("$", "$$"), ("\n", "\\n")):
        word = word.replace(special, escaped)
    return f'"{word}"'


def _run(*command: str) -> str | None:
    """What went wrong, if anything did."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=_START_S)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    return (" ".join(done.stderr.split()) or f"status {done.returncode}") if done.returncode else None
